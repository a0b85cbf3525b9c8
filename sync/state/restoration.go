package state

import "hoard/internal/tree"

// Restoration is a file, or one version of a unit, that is to be put back on the side whose trash has it.
type Restoration struct {
	Path     string // where it was
	IsFolder bool
	OnRemote bool

	// Sources gives, for what follows Path in each file's path, where on that side its content is now.
	Sources map[string]string
	// Folders is the folders inside it, named in the same way.
	Folders []string
	// WholeIn, if set, is a folder in the trash that holds exactly this version, and can be moved.
	WholeIn string
}

// IsSingleFile reports whether there is just one file, which is moved out of the trash. A unit's files are copied.
func (r Restoration) IsSingleFile() bool {
	return !r.IsFolder && len(r.Sources) == 1 && tree.IsReserved(r.Sources[""])
}
