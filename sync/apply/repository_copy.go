package apply

import (
	"context"
	"errors"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/state"
)

// A copy of a repository lies in the work tree like any other folder, so one file in it keeps it from being added. git
// honours a .gitignore. Mercurial passes over any folder that holds a .hg, which it takes for another repository.
// Subversion has nothing of the kind.
const (
	GitIgnoreName    = ".gitignore"
	nestedRepository = ".hg/copy"
	hidingText       = "# This folder is a copy of a repository, made by hoard. It must not be committed.\n*\n"
)

// hidingFile returns the path of the file that would hide a folder, if that is a repository which can be hidden.
func hidingFile(folder string) (path string, ok bool) {
	switch tree.RepositoryKindOf(folder) {
	case tree.Git:
		return tree.Join(folder, GitIgnoreName), true
	case tree.Mercurial:
		return tree.Join(folder, nestedRepository), true
	default:
		return "", false
	}
}

// hideCopy puts the hiding file into a remote folder that is, or is about to become, a copy of a repository.
func hideCopy(ctx context.Context, e worker.Env, name string) error {
	file, ok := hidingFile(name)
	if !ok {
		return nil
	}
	_, err := e.Remote.Stat(ctx, file)
	if !errors.Is(err, state.ErrAbsent) {
		return err
	}
	_, err = e.Remote.Put(ctx, file, state.UploadOf([]byte(hidingText), e.Now()))
	return err
}
