package console

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// ReorderArguments lets flags stand anywhere on a command line. The parser looks for them only
// between the command's name and its first argument, so they are all moved there. It also refuses
// a command line that names no command that can be run.
func ReorderArguments(app *cli.App, arguments []string) ([]string, error) {
	program := arguments[:1]
	line, err := splitCommandLine(app, arguments[1:])
	if err != nil {
		return nil, err
	}

	switch {
	case line.asksForHelp():
		// All else is dropped, so that no mistake in it can keep the help from being shown.
		return slices.Concat(program, line.names, []string{"--help"}), nil
	case line.hasStrayFlag():
		return nil, UsageErrorf("a command must come with %s; see `hoard --help`", line.flags[0])
	case line.command != nil && line.command.Action == nil:
		return nil, line.unknownCommand("")
	case len(line.operands) == 0:
		return slices.Concat(program, line.names, line.flags), nil
	default:
		// The separator keeps a file whose name starts with a dash from being read as a flag.
		return slices.Concat(program, line.names, line.flags, []string{"--"}, line.operands), nil
	}
}

// commandLine holds the words of a command line, sorted by their role.
type commandLine struct {
	names    []string // These are the command and its subcommand, as they were typed.
	flags    []string // A flag that takes a value is followed by it.
	operands []string

	command *cli.Command   // This is the last command named, or nil if there was none.
	choices []*cli.Command // These are the commands that could be named next.
}

// splitCommandLine sorts the words after the name of the program. A command that has subcommands takes
// no operands, so any other word there is refused as an unknown command.
func splitCommandLine(app *cli.App, words []string) (*commandLine, error) {
	takesValue := FlagsThatTakeValues(app)
	line := &commandLine{choices: app.Commands}

	for len(words) > 0 {
		word := words[0]
		words = words[1:]

		// A lone dash is an operand, which stands for stdin.
		isFlag := word != "-" && strings.HasPrefix(word, "-")

		switch {
		case word == "--":
			line.operands = append(line.operands, words...)
			return line, nil
		case isFlag && takesValue[strings.TrimLeft(word, "-")]:
			if len(words) == 0 {
				return nil, UsageErrorf("%s needs a value", word)
			}
			line.flags = append(line.flags, word, words[0])
			words = words[1:]
		case isFlag:
			line.flags = append(line.flags, word)
		case word == "help" && line.command == nil:
			line.flags = append(line.flags, "--help")
		case len(line.choices) > 0:
			if err := line.enterCommand(word); err != nil {
				return nil, err
			}
		default:
			line.operands = append(line.operands, word)
		}
	}
	return line, nil
}

// FlagsThatTakeValues says, by name, whether a flag uses up the next word. A flag may come before
// its command is known, so one name must not be a switch in one command and take a value in another.
func FlagsThatTakeValues(app *cli.App) map[string]bool {
	takesValue := map[string]bool{}
	WalkCommands(app.Commands, app.Name, func(_ string, command *cli.Command) {
		for _, flag := range command.Flags {
			_, isSwitch := flag.(*cli.BoolFlag)
			for _, name := range flag.Names() {
				takesValue[name] = !isSwitch
			}
		}
	})
	return takesValue
}

// enterCommand takes a word as the name of one of the choices.
func (l *commandLine) enterCommand(word string) error {
	command := FindCommand(l.choices, word)
	if command == nil {
		return l.unknownCommand(word)
	}
	l.names = append(l.names, word)
	l.command = command
	l.choices = command.Subcommands
	return nil
}

func (l *commandLine) asksForHelp() bool {
	return slices.Contains(l.flags, "--help") || slices.Contains(l.flags, "-h")
}

// hasStrayFlag reports whether a flag that needs a command was given without one.
func (l *commandLine) hasStrayFlag() bool {
	if l.command != nil || len(l.flags) == 0 {
		return false
	}
	return l.flags[0] != "--version" && l.flags[0] != "-v"
}

// unknownCommand returns the error for a word that is none of the choices. An empty word means
// that a subcommand was needed and not given.
func (l *commandLine) unknownCommand(word string) error {
	if l.command == nil {
		return UsageErrorf("there is no command %q; did you mean `%s`? `hoard --help` lists them",
			word, closestCommand(l.choices, word))
	}

	var names []string
	for _, choice := range l.choices {
		names = append(names, choice.Name)
	}
	parent := strings.Join(l.names, " ")
	choices := strings.Join(names, ", ")

	if word == "" {
		return UsageErrorf("`hoard %s` needs one of: %s", parent, choices)
	}
	return UsageErrorf("`hoard %s` has no %q; it has %s", parent, word, choices)
}

// closestCommand returns the name that a misspelt word is most like. The parser's library offers it
// inside a sentence of its own, which is cut away.
func closestCommand(commands []*cli.Command, word string) string {
	suggestion := cli.SuggestCommand(commands, word)
	suggestion = strings.TrimSuffix(suggestion, `"?`)
	return strings.TrimPrefix(suggestion, `Did you mean "`)
}

// WalkCommands visits each command and then its subcommands. A full name is the prefix followed by
// the names that lead to the command, as in "hoard history import".
func WalkCommands(commands []*cli.Command, prefix string, visit func(fullName string, command *cli.Command)) {
	for _, command := range commands {
		fullName := prefix + " " + command.Name
		visit(fullName, command)
		WalkCommands(command.Subcommands, fullName, visit)
	}
}

// FindCommand returns the command that has a word as its name or alias, or nil.
func FindCommand(commands []*cli.Command, word string) *cli.Command {
	for _, command := range commands {
		if command.HasName(word) {
			return command
		}
	}
	return nil
}
