package likelihood

import "hoard/hoard/choose/boost"

// feature is one thing that the model is told about a file.
//
// To add one, give it a constant here and a row in featureTable, fill it in in describe.go, and fit the
// prior again. Until then the shipped prior is refused, because it names other features.
type feature int

// "Week" and "month" stand for the two slower kinds of heat. The features of a group describe the other
// files in it, as a mean over all of its files.
const (
	// The file's own use.
	heatDay feature = iota
	heatWeek
	heatMonth
	daysUsed
	idleDays   // active days since the last use
	idleHours  // the same on the active clock
	knownDays  // active days since the first use
	regularity // the share of those on which it was used again
	lastGap    // active days between the last two uses
	lastCount  // accesses on the last day of use
	writeShare // the share of its days of use on which it was written

	// What the listing says of it.
	modifiedAge     // days on the active clock
	changedSinceUse // one if somebody else has changed it since
	fileSize

	// Its groups.
	folderWeek
	folderMonth
	folderIdle // active days since anything in the folder was used
	folderFiles
	folderUsed    // the share of the files that were ever used
	folderReuse   // the share of those that were used again
	folderChanges // how lately the files were modified
	areaWeek      // the area is the folder above, with all that is below it
	typeWeek      // the type is all files with the same extension
	typeReuse
	kindWeek // the kind is the folder's files of the same type
	kindMonth
	namesakeWeek // the hottest other file of the folder whose name starts with the same word

	// The files that it is used with.
	sameDays // how much the days on which it was used resemble the latest ones
	neighbourMean
	neighbourBest
	neighbourReuse
	pairedBest // the hottest neighbour that a predictor has paired it with
	clusterWeek
	clusterAwake // the share of its cluster that was used in the last awakeDays

	// The user and the trip, which are the same for every file.
	pace       // files used in a recent active day
	returnRate // the share of recent use that is of files used before
	tripDays   // how many active days the trip is expected to hold

	featureCount
)

// vector is all that the model is told about one file.
type vector [featureCount]float32

// featureTable says how each feature is learned from.
var featureTable = [featureCount]struct {
	// name identifies the feature in a prior's file.
	name string
	// trend keeps the trees from learning nonsense from few traces: more use never lowers a chance.
	trend boost.Trend
	// priorOnly hides the feature from the fit to the user's own past. Either it cannot be rebuilt for
	// a past morning without knowing what came after, or it describes the morning and not the file.
	priorOnly bool
}{
	heatDay:    {name: "heat_day", trend: boost.Rising},
	heatWeek:   {name: "heat_week", trend: boost.Rising},
	heatMonth:  {name: "heat_month", trend: boost.Rising},
	daysUsed:   {name: "days_used", trend: boost.Rising},
	idleDays:   {name: "idle_days", trend: boost.Falling},
	idleHours:  {name: "idle_hours", trend: boost.Falling},
	knownDays:  {name: "known_days"},
	regularity: {name: "regularity", trend: boost.Rising},
	lastGap:    {name: "last_gap"},
	lastCount:  {name: "last_count", trend: boost.Rising},
	writeShare: {name: "write_share"},

	modifiedAge:     {name: "modified_age", trend: boost.Falling, priorOnly: true},
	changedSinceUse: {name: "changed_since_use", priorOnly: true},
	fileSize:        {name: "file_size"},

	folderWeek:    {name: "folder_week", trend: boost.Rising, priorOnly: true},
	folderMonth:   {name: "folder_month", trend: boost.Rising, priorOnly: true},
	folderIdle:    {name: "folder_idle", trend: boost.Falling},
	folderFiles:   {name: "folder_files", priorOnly: true},
	folderUsed:    {name: "folder_used", trend: boost.Rising, priorOnly: true},
	folderReuse:   {name: "folder_reuse", trend: boost.Rising},
	folderChanges: {name: "folder_changes", trend: boost.Rising, priorOnly: true},
	areaWeek:      {name: "area_week", trend: boost.Rising, priorOnly: true},
	typeWeek:      {name: "type_week", trend: boost.Rising, priorOnly: true},
	typeReuse:     {name: "type_reuse", trend: boost.Rising},
	kindWeek:      {name: "kind_week", trend: boost.Rising, priorOnly: true},
	kindMonth:     {name: "kind_month", trend: boost.Rising, priorOnly: true},
	namesakeWeek:  {name: "namesake_week", trend: boost.Rising},

	sameDays:       {name: "same_days", trend: boost.Rising},
	neighbourMean:  {name: "neighbour_mean", trend: boost.Rising, priorOnly: true},
	neighbourBest:  {name: "neighbour_best", trend: boost.Rising, priorOnly: true},
	neighbourReuse: {name: "neighbour_reuse", trend: boost.Rising, priorOnly: true},
	pairedBest:     {name: "paired_best", trend: boost.Rising, priorOnly: true},
	clusterWeek:    {name: "cluster_week", trend: boost.Rising, priorOnly: true},
	clusterAwake:   {name: "cluster_awake", trend: boost.Rising, priorOnly: true},

	pace:       {name: "pace", priorOnly: true},
	returnRate: {name: "return_rate", trend: boost.Rising, priorOnly: true},
	tripDays:   {name: "trip_days", trend: boost.Rising, priorOnly: true},
}

func featureNames() []string {
	names := make([]string, featureCount)
	for f, row := range featureTable {
		names[f] = row.name
	}
	return names
}

func featureTrends() []boost.Trend {
	trends := make([]boost.Trend, featureCount)
	for f, row := range featureTable {
		trends[f] = row.trend
	}
	return trends
}
