package ui

import (
	"flag"
	"fmt"
	"strconv"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"hoard/cmd/internal/sample"
	"hoard/internal/store"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

var screenshots = flag.String("screenshots", "", "a folder to save the page in, light and dark")

// This is one visit to the page, in which each step starts where the last one left the focus.
func TestThePageWorksByKeyboard(t *testing.T) {
	h, local := hoardBackFromATrip(t)
	tab := openInBrowser(t, serve(t, h))
	tab.awaitText("verdict", "Not ready")
	tab.awaitText("coverage", "expected to cover")

	// Find a file, and see why it comes along.
	tab.press("search", "chapter-3")
	tab.awaitText("found", "1 file")
	tab.press("thesis/", kb.Enter)
	tab.awaitText("why", "You use it on most days")
	checkColourSchemes(t, tab)

	// Pin it, with the button that comes just after the explanation.
	tab.press("Pin", kb.Enter)
	tab.awaitText("why", "It is pinned")

	// Resolve the conflict, and answer the miss.
	tab.press("Compare", kb.Enter)
	tab.awaitText("conflicts", "+hotel,350")
	tab.press("Keep theirs", kb.Enter)
	tab.awaitText("conflicts", "None")
	testkit.Equal(t, "the budget", local.Read(sample.Budget), "hotel,350\n")
	tab.press("Pin cluster", kb.Enter)
	tab.awaitText("misses", "Pinned")

	// Raise the quota to hold everything, and sync.
	tab.press("quota", kb.End)
	tab.awaitText("coverage", "cover 100%")
	tab.press("keep-quota", kb.Enter)
	tab.awaitText("not-ready", "MB) still to fetch")
	tab.press("sync", kb.Enter)
	tab.awaitText("verdict", "Ready to leave")
	tab.awaitText("run-text", "Received")
	if !local.Has("archive/2019/scan-001.tif") {
		t.Fatal("the sync did not fetch what the larger quota holds")
	}

	// Walk the map to the file whose name looks like markup.
	tab.press("photos/", kb.ArrowRight+kb.Enter)
	tab.awaitText("trail", "archive")
	tab.do(chromedp.KeyEvent(kb.ArrowRight + kb.Enter))
	tab.awaitText("why", markupName)
	testkit.Equal(t, "images made from a file name", tab.evaluate("document.images.length"), "0")
	testkit.Equal(t, "the title", tab.evaluate("document.title"), "hoard")
}

func TestThePageLeadsWithProjectsThatCanBeExcludedAndPinned(t *testing.T) {
	h, _ := hoardBackFromATrip(t)
	tab := openInBrowser(t, serve(t, h))
	tab.awaitText("projects", "code/solver")
	testkit.Equal(t, "the first heading", tab.evaluate("document.querySelector('h2').id"), "projects-title")

	click := func(label string) {
		t.Helper()
		button := `document.querySelector('[aria-label="` + label + ` code/solver"]')`
		testkit.Eventually(t, label, func() bool { return tab.evaluate(button+" !== null") == "true" })
		tab.evaluate(button + ".click()")
	}
	click("Exclude")
	tab.awaitText("projects", "excluded")
	click("Include")
	click("Pin")
	tab.awaitText("projects", "Unpin")

	profile, err := h.Profile()
	testkit.OK(t, err)
	testkit.Equal(t, "the pin", profile.Pins[0].Path, "code/solver")
	testkit.Equal(t, "the excludes", len(profile.Exclude), 0)
}

// checkColourSchemes demands that the page follow the system's choice of light or dark. It also saves
// the screenshots, if they were asked for.
func checkColourSchemes(t *testing.T, tab browserTab) {
	t.Helper()
	backgrounds := map[string]string{}
	for _, scheme := range []string{"light", "dark"} {
		tab.preferColourScheme(scheme)
		backgrounds[scheme] = tab.evaluate("getComputedStyle(document.body).backgroundColor")

		if *screenshots != "" {
			// The picture is for the docs, which should not show a temporary folder.
			tab.evaluate("document.getElementById('where').textContent = 'Sample data'")
			testkit.DirAt(t, *screenshots).Write(scheme+".png", string(tab.screenshot()))
		}
	}

	if backgrounds["light"] == backgrounds["dark"] {
		t.Fatalf("the background is %s in both light and dark", backgrounds["light"])
	}
}

func TestThePageStaysSmallWithAHundredThousandFiles(t *testing.T) {
	h, _ := hoardBackFromATrip(t)

	// The page works from the stored listing, so the files need not exist.
	listing := state.Listing{Folders: []string{"flat"}}
	for i := range 100_000 {
		listing.Files = append(listing.Files, state.RemoteFile{
			Path:    fmt.Sprintf("flat/%06d", i),
			Version: state.Version{Size: int64(i)},
		})
	}
	state := store.New(h.StateDir)
	testkit.OK(t, state.SaveListing(listing))
	testkit.OK(t, state.Close())

	tab := openInBrowser(t, serve(t, h))
	tab.awaitText("map", "flat/")
	tab.press("flat/", kb.Enter)
	tab.awaitText("rest", "99,880 smaller files")
	tab.press("search", "flat")
	tab.awaitText("found", "100,000 files")

	elements, err := strconv.Atoi(tab.evaluate("document.querySelectorAll('*').length"))
	testkit.OK(t, err)
	if elements >= 1000 {
		t.Fatalf("the page has %d elements, want fewer than 1000", elements)
	}
}
