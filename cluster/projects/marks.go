package projects

import (
	"slices"
	"strings"

	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// mark is how surely a name shows that the folder which holds it is a project.
type mark uint8

const (
	noMark mark = iota
	// weakMark is often left in a folder of other things, or stands in every folder of one project.
	weakMark
	manifestMark
	repositoryMark
)

// marksByName has the names of files and of folders.
var marksByName = marksOf(map[mark]string{
	repositoryMark: `.git .hg .svn .bzr .jj .pijul .sl _darcs .fslckout _FOSSIL_`,
	manifestMark: `go.mod go.work Cargo.toml package.json deno.json pyproject.toml setup.py Pipfile pom.xml
		build.gradle build.gradle.kts settings.gradle settings.gradle.kts build.sbt build.xml project.clj deps.edn
		CMakeLists.txt meson.build configure.ac SConstruct WORKSPACE MODULE.bazel build.zig dune-project
		Gemfile composer.json mix.exs rebar.config pubspec.yaml Package.swift stack.yaml cabal.project Project.toml
		Makefile.PL Build.PL cpanfile renv.lock platformio.ini project.godot
		deno.jsonc elm.json gleam.toml shard.yml dub.json fpm.toml lakefile.lean lakefile.toml xmake.lua premake5.lua
		vcpkg.json conanfile.txt conanfile.py pixi.toml dbt_project.yml dvc.yaml _targets.R Chart.yaml ansible.cfg
		ProjectSettings mkdocs.yml book.toml hugo.toml _config.yml _quarto.yml _bookdown.yml typst.toml Tectonic.toml`,
	weakMark: `Makefile makefile GNUmakefile justfile Justfile Rakefile Snakefile build.ninja Taskfile.yml flake.nix
		requirements.txt environment.yml setup.cfg tsconfig.json DESCRIPTION Dockerfile compose.yaml docker-compose.yml
		Vagrantfile latexmkrc .latexmkrc .idea .project CVS`,
})

var marksByExtension = marksOf(map[mark]string{
	manifestMark: `.sln .slnx .csproj .fsproj .vcxproj .xcodeproj .cabal .gemspec .nimble .Rproj .uproject .kicad_pro
		.vbproj .dproj .lpi .opam .rockspec .yyp .uvprojx .PrjPcb`,
})

func marksOf(namesByMark map[mark]string) map[string]mark {
	marks := map[string]mark{}
	for m, names := range namesByMark {
		for name := range strings.FieldsSeq(names) {
			marks[name] = m
		}
	}
	return marks
}

func markOf(name string) mark {
	return max(marksByName[name], marksByExtension[tree.Ext(name)])
}

// isDependencyFolder reports whether a folder's name is one into which tools install what a project depends on.
func isDependencyFolder(name string) bool {
	switch name {
	case "node_modules", "bower_components", ".yarn", "vendor", "third_party", "deps", "_deps", "Pods", ".bundle",
		".venv", "venv", "site-packages", "__pypackages__", "renv", ".terraform":
		return true
	default:
		return false
	}
}

// IsToolsOwn reports whether a file lies in a repository, a bundle or a folder of dependencies.
func IsToolsOwn(path string) bool {
	if _, inFolder := tree.Unit(path); inFolder {
		return true
	}
	for name := range strings.SplitSeq(tree.Parent(path), "/") {
		if isDependencyFolder(name) || marksByName[name] == repositoryMark {
			return true
		}
	}
	return false
}

// editorFolders are where editors of notes keep their settings and plug-ins. They mark no project, since a collection of notes
// and attachments is of use in part.
var editorFolders = []string{".obsidian", ".logseq", ".foam", ".zk"}

// EditorSettings returns the files that an editor of notes keeps in a folder.
func EditorSettings(catalog *usage.Catalog, folder string) []int {
	var files []int
	for _, name := range editorFolders {
		files = slices.AppendSeq(files, catalog.Within(tree.Join(folder, name)))
	}
	return files
}

// homeFolders are the folders that systems make in a user's home.
var homeFolders = []string{"Desktop", "Documents", "Downloads", "Movies", "Music", "Pictures", "Videos"}
