package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/internal/testkit"
)

var update = flag.Bool("update", false, "rewrite testdata/interface.txt")

// People's scripts rely on every line of the record. One may be added, but one that goes or changes breaks them, and
// needs an upgrade step in CHANGELOG.md. To record a change, run
//
//	go test ./cmd/hoard -run TestTheInterfaceIsAsRecorded -update
func TestTheInterfaceIsAsRecorded(t *testing.T) {
	app := newApp()
	app.Setup()
	lines := slices.Concat(describeCommand(app.Name, app.Flags, app.Commands), takeTour(t))
	slices.Sort(lines)
	lines = slices.Compact(lines)

	testdata := testkit.DirAt(t, "testdata")
	if *update {
		testdata.Write("interface.txt", strings.Join(lines, "\n")+"\n")
	}
	recorded := strings.Split(strings.TrimSpace(testdata.Read("interface.txt")), "\n")
	testkit.Equal(t, "the interface", lines, recorded)

	console.WalkCommands(app.Commands, app.Name, func(fullName string, command *cli.Command) {
		takesJSON := command.Action != nil && slices.Contains(lines, fullName+": flag --json switch")
		if takesJSON && !slices.Contains(lines, fullName+": json . object") {
			t.Errorf("the tour gets no JSON from %s; add a step", fullName)
		}
	})
}

// describeCommand describes a command and all below it. An alias is described as a command of its own, so a command
// may be renamed as long as its old name stays as an alias.
func describeCommand(fullName string, flags []cli.Flag, subcommands []*cli.Command) []string {
	lines := []string{fullName + ": command"}
	for _, declared := range flags {
		documented := declared.(cli.DocGenerationFlag)
		takes := "switch"
		if slice, ok := declared.(cli.DocGenerationSliceFlag); ok && slice.IsSliceFlag() {
			takes = "values"
		} else if documented.TakesValue() {
			takes = "value"
		}

		var names []string
		for _, name := range slices.Sorted(slices.Values(declared.Names())) {
			names = append(names, strings.Repeat("-", min(len(name), 2))+name)
		}
		for i, name := range names {
			prefix := fullName + ": flag " + name + " "
			lines = append(lines, prefix+takes)
			for _, synonym := range names[i+1:] {
				lines = append(lines, prefix+"is "+synonym)
			}
			for _, variable := range documented.GetEnvVars() {
				lines = append(lines, prefix+"is $"+variable)
			}
		}
	}
	for _, command := range subcommands {
		for _, name := range command.Names() {
			lines = append(lines, describeCommand(fullName+" "+name, command.Flags, command.Subcommands)...)
		}
	}
	return lines
}

// tour is a shell script that reaches every result that is printed as JSON. `j COMMAND ARGUMENTS...` files the fields
// under COMMAND, so that includes any flag which leads to a different result. Nothing is on the program's PATH, so it
// cannot reach the user's crontab.
const tour = `
	program=$(command -v ` + fieldsProgram + `)
	j() {
		name=$1; shift
		PATH=/nowhere "$program" $name "$@" --json >fields 2>said || [ $? = 3 ] || { cat said; exit 1; }
		sed "s/^/hoard $name: json /" fields
	}
	mkdir remote remote/work
	for file in work/a work/b work/c other; do echo $file >remote/$file; done
	echo time,path,size >trace.csv
	for day in $(seq 60); do for file in a b c; do echo $((1770000000 + day * 86400)),work/$file,7; done; done >>trace.csv
	echo "add $PWD/local/work 100:d+" >coda.txt

	j init remote local --quota 1MB; j 'remote list'; j doctor
	j config; j 'config get' quota; j 'config set' trip 3d; j 'config unset' trip
	j 'profile import' coda.txt; j profile; j 'profile list'; j 'profile show'
	j 'profile create' other; j 'profile use' default; j 'profile delete' other
	j 'schedule install' --with cron --print; j schedule; j 'schedule show'; j 'schedule remove'

	j 'history import' trace.csv; j 'history import --all'; j 'history forget' other; j 'history share' off; j clusters
	j 'simulate trips' --trips 1; j 'simulate predict' --only noah; j 'simulate cache' --only noah
	j plan; j why work/a; j pin work/a; j unpin work/a; j exclude other; j exclude other --undo
	j pull; j get other; j evict other; j status; j ls; j find work

	j miss other; j misses; j 'misses list'; j 'misses rate' other minor; j 'misses pin' other; j 'misses dismiss' other

	echo mine >local/work/a; echo theirs >remote/work/a; rm local/work/b
	j reconcile; j sync; j 'sync --cron'
	j conflicts; j 'conflicts list'; j 'conflicts show' work/a; j 'conflicts diff' work/a; j 'conflicts resolve' work/a mine
	j trash; j 'trash list'; j 'trash restore' work/b; j 'trash empty'

	j 'config set' quota 1; j unpin work; j get work; j accept work; j drop --force`

func takeTour(t *testing.T) []string {
	t.Helper()
	m := newMachine(t)
	return strings.Split(strings.TrimSpace(m.shell(m.local.Top, tour)), "\n")
}

// fieldsProgram is the name on the tests' PATH of mainPrintingFields.
const fieldsProgram = "hoard-fields"

// mainPrintingFields is the program, but for printing the fields of each JSON result in place of the result. It goes by
// types, since real output lacks the fields of an empty list and those that are omitted when empty.
func mainPrintingFields() {
	console.EncodeJSON = func(_ *json.Encoder, result any) error {
		// A result that encodes itself is known only by what it writes.
		if custom, ok := result.(json.Marshaler); ok {
			var fields map[string]any
			encoded, err := custom.MarshalJSON()
			if err := cmp.Or(err, json.Unmarshal(encoded, &fields)); err != nil {
				return err
			}
			result = fields
		}
		top := reflect.ValueOf(result)
		if top.Kind() != reflect.Map {
			printFields("", top.Type(), "")
			return nil
		}
		// A command may wrap its result in a map, whose keys are then the names of fields.
		fmt.Fprintln(os.Stdout, ". object")
		for key, element := range top.Seq2() {
			printFields("."+key.String(), reflect.TypeOf(element.Interface()), "")
		}
		return nil
	}
	main()
}

// printFields prints a line for a type and for all that is inside it, such as ".actions[].to string optional".
func printFields(path string, t reflect.Type, suffix string) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	kind := jsonKind(t)
	fmt.Fprintln(os.Stdout, cmp.Or(path, "."), kind+suffix)

	switch {
	case kind == "array":
		printFields(path+"[]", t.Elem(), "")
	case kind == "object" && t.Kind() == reflect.Map:
		printFields(path+".*", t.Elem(), "")
	case kind == "object":
		printMembers(path, t)
	}
}

func printMembers(path string, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "" && field.Type.Kind() == reflect.Pointer:
			printMembers(path, field.Type.Elem())
		case field.Anonymous && name == "":
			printMembers(path, field.Type)
		case name == "-" || !field.IsExported():
		case strings.Contains(options, "omit"):
			printFields(path+"."+cmp.Or(name, field.Name), field.Type, " optional")
		default:
			printFields(path+"."+cmp.Or(name, field.Name), field.Type, "")
		}
	}
}

// jsonKind returns what a type is encoded as, or "custom" if only a value could tell.
func jsonKind(t reflect.Type) string {
	methods := reflect.PointerTo(t)
	switch {
	// Text comes first, because time.Time has both methods and is a string by either.
	case methods.Implements(reflect.TypeFor[encoding.TextMarshaler]()), t.Kind() == reflect.String:
		return "string"
	case methods.Implements(reflect.TypeFor[json.Marshaler]()), t.Kind() == reflect.Interface:
		return "custom"
	case t.Kind() == reflect.Bool:
		return "boolean"
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Array:
		return "array"
	case t.Kind() == reflect.Struct, t.Kind() == reflect.Map:
		return "object"
	case reflect.Zero(t).CanFloat():
		return "number"
	}
	return "integer"
}
