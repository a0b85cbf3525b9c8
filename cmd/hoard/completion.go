package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// Each script asks the program, so none goes out of date. Where it offers nothing, the shell
// completes file names.
var completionScripts = map[string]string{
	"bash": `_hoard() {
  mapfile -t COMPREPLY < <(hoard completion --offer -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _hoard hoard
`,
	"zsh": `#compdef hoard
_hoard() {
  local -a offers=(${(f)"$(hoard completion --offer -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#offers )); then compadd -a offers; else _files; fi
}
if [[ $funcstack[1] == _hoard ]]; then _hoard "$@"; else compdef _hoard hoard; fi
`,
	"fish": `complete -c hoard -a '(hoard completion --offer -- (commandline -opc)[2..] (commandline -ct) 2>/dev/null)'
`,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print a shell's completion script", ArgsUsage: "bash|zsh|fish",
		Description: "For bash, put `source <(hoard completion bash)` in ~/.bashrc.",
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "offer", Hidden: true}},
		Action: act(0, unlimited, func(c *call) error {
			if c.Bool("offer") {
				for _, offer := range offers(c.App.Commands, c.Args().Slice()) {
					c.say("%s", offer)
				}
				return nil
			}
			script, known := completionScripts[c.Args().First()]
			if !known || c.NArg() != 1 {
				return usagef("name a shell: bash, zsh or fish")
			}
			_, err := c.out.WriteString(script)
			return err
		}),
	}
}

// offers returns the commands or flags that the last of the words could become.
func offers(commands []*cli.Command, words []string) (offers []string) {
	if len(words) == 0 {
		words = []string{""}
	}
	var flags []cli.Flag
	for _, word := range words[:len(words)-1] {
		if at := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(word) }); at >= 0 {
			commands, flags = commands[at].Subcommands, commands[at].VisibleFlags()
		}
	}
	partial := words[len(words)-1]
	for _, command := range commands {
		if !command.Hidden {
			offers = append(offers, command.Name)
		}
	}
	for _, flag := range flags {
		if strings.HasPrefix(partial, "-") {
			offers = append(offers, "--"+flag.Names()[0])
		}
	}
	return slices.DeleteFunc(offers, func(offer string) bool { return !strings.HasPrefix(offer, partial) })
}
