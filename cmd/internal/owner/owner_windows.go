package owner

// Become does nothing. What an administrator makes in a user's folders takes that user's rights from the folder.
func Become(string) (string, error) {
	return "", nil
}

// RefuseUsersFolder refuses nothing, for the same reason.
func RefuseUsersFolder(string) error {
	return nil
}
