package projects

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// archivePart matches the name of one part of an archive or a disk image, and captures the name of the whole.
var archivePart = regexp.MustCompile(`(?i)^(.+?)(?:` +
	`\.part\d+\.(?:rar|exe)|` + // RAR
	`\.[rz]\d\d|` + // old RAR and split zip, whose first or last part is the plain .rar or .zip
	`\.\d{3}|` + // 7-Zip and numbered pieces
	`-[sf]\d{3}\.vmdk|` + // VMware
	`\.(?:tar|tgz|gz|bz2|xz|zst|zip|7z|iso|img)[._-](?:part[._-]?)?(?:[a-f][a-z]|\d\d?)` + // the split command
	`)$`)

// mayBeArchivePart spares nearly every name the pattern.
func mayBeArchivePart(name string) bool {
	extension := strings.ToLower(tree.Ext(name))
	switch extension {
	case ".rar", ".exe", ".vmdk":
		return true
	case "":
		return false
	default:
		hasTwoExtensions := tree.Ext(name[:len(name)-len(extension)]) != ""
		return hasTwoExtensions || strings.ContainsAny(extension, "0123456789_-")
	}
}

// isSidecar reports whether a file is of a type that only describes another of the same name.
func isSidecar(name string) bool {
	switch strings.ToLower(tree.Ext(name)) {
	case ".xmp", ".aae", ".pp3", ".dop", ".thm", // photographs
		".srt", ".vtt", ".ass", ".ssa", ".sub", ".idx", ".nfo", ".lrc", ".cue", // films and music
		".shx", ".dbf", ".prj", ".cpg", ".qix", ".tfw", ".jgw", ".pgw", ".ovr", ".hdr", // maps and scans
		".bai", ".crai", ".fai", ".tbi", ".csi", // genomes
		".mtl", ".sha256", ".md5", ".sig", ".asc", ".par2":
		return true
	default:
		return false
	}
}

// sidecarSets finds the archives in parts, and the files with sidecars, that no other project has claimed.
func (f *Finder) sidecarSets(claimed tree.Set) []*Project {
	var found []*Project
	done := make([]bool, len(f.catalog.Files()))
	for file := range f.catalog.Files() {
		path := f.path(file)
		name := tree.Base(path)
		if done[file] || !isSidecar(name) && !mayBeArchivePart(name) || claimed.Covers(tree.Parent(path)) || IsToolsOwn(path) {
			continue
		}

		project := &Project{Kind: Archive, Anchor: -1, Files: f.partsOfArchive(path)}
		if project.Files == nil && isSidecar(name) {
			project.Kind = Sidecars
			project.Files = f.describedWith(path)
		}
		if len(project.Files) < 2 {
			continue
		}

		for _, member := range project.Files {
			done[member] = true
		}
		main := slices.MaxFunc(project.Files, func(a, b int32) int { return cmp.Compare(f.size(int(a)), f.size(int(b))) })
		project.Path = f.path(int(main))
		project.Activity = f.meter.Of(project.Files, nil)
		found = append(found, project)
	}
	return found
}

func (f *Finder) partsOfArchive(path string) []int32 {
	match := archivePart.FindStringSubmatch(tree.Base(path))
	if match == nil {
		return nil
	}

	whole := match[1]
	return startingWith(f.catalog, tree.Join(tree.Parent(path), whole), func(name string) bool {
		switch strings.ToLower(name[len(whole):]) {
		case ".rar", ".zip", ".vmdk":
			return true
		default:
			other := archivePart.FindStringSubmatch(name)
			return other != nil && other[1] == whole
		}
	})
}

// describedWith returns a sidecar, the file that it describes, and that file's other sidecars. A sidecar's name may keep
// that file's extension, or add a language: photo.cr2.xmp, film.en.srt.
func (f *Finder) describedWith(sidecar string) []int32 {
	const mostExtensions = 3
	stem := sidecar
	for range mostExtensions {
		if tree.Ext(stem) == "" {
			break
		}
		stem = strings.TrimSuffix(stem, tree.Ext(stem))
		isDescribed := func(name string) bool { return !isSidecar(name) && tree.Stem(name) == tree.Base(stem) }
		if len(startingWith(f.catalog, stem+".", isDescribed)) > 0 {
			return startingWith(f.catalog, stem+".", func(name string) bool { return isSidecar(name) || isDescribed(name) })
		}
	}
	return nil
}

// Namesakes returns the other files of a folder that have the same name as one, but for the extension. A web page that a
// browser saved has a folder of its name too.
func Namesakes(catalog *usage.Catalog, file int) []Lead {
	path := catalog.Files()[file].Path
	stem := tree.Join(tree.Parent(path), tree.Stem(path))
	others := startingWith(catalog, stem+".", func(name string) bool {
		return tree.Stem(name) == tree.Stem(path) || tree.Stem(name) == tree.Base(path)
	})

	var leads []Lead
	for _, other := range others {
		if int(other) != file {
			leads = append(leads, Lead{File: int(other), Source: file})
		}
	}
	first, end := catalog.Span(stem + "_files")
	for other := first; other < end; other++ {
		leads = append(leads, Lead{File: other, Source: file})
	}
	return leads
}

// maxSetFiles bounds the files that are looked at for one set.
const maxSetFiles = 2000

// startingWith returns the files of one folder whose paths have a prefix, and whose names are wanted.
func startingWith(catalog *usage.Catalog, prefix string, wanted func(name string) bool) []int32 {
	files := catalog.Files()
	first := tree.Index(files, prefix, func(file *usage.File) string { return file.Path })

	var found []int32
	for file := first; file < min(len(files), first+maxSetFiles); file++ {
		rest, hasPrefix := strings.CutPrefix(files[file].Path, prefix)
		if !hasPrefix {
			break
		}
		if !strings.Contains(rest, "/") && wanted(tree.Base(files[file].Path)) {
			found = append(found, int32(file))
		}
	}
	return found
}
