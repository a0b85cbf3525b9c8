package main

// becomeOwnerOf does nothing. What an administrator makes in a user's folders takes that user's rights from the folder.
func becomeOwnerOf(string) (string, error) {
	return "", nil
}

// refuseUsersFolder refuses nothing, for the same reason.
func refuseUsersFolder(string) error {
	return nil
}
