package ui

import (
	"hoard/hoard"
	"hoard/hoard/wishes"
	"hoard/profiles"
)

func postPin(r request) error {
	pin := profiles.Pin{Path: r.path, Priority: profiles.DefaultPriority}
	_, err := r.hoard.Pin(r.Context(), []profiles.Pin{pin})
	return err
}

func postUnpin(r request) error {
	return r.hoard.Unpin([]string{r.path})
}

// postQuota saves "quota" as the hoard's quota.
func postQuota(r request) error {
	var quota profiles.Quota
	if err := quota.UnmarshalText([]byte(r.FormValue("quota"))); err != nil {
		return err
	}
	return r.hoard.Settings.SetQuota(quota)
}

// postMiss reviews a miss. Its "answer" is pin, project, cluster, dismiss, or the name of a severity.
func postMiss(r request) error {
	review, err := parseReview(r.FormValue("answer"))
	if err != nil {
		return err
	}
	_, err = r.hoard.ReviewMiss(r.Context(), r.path, review)
	return err
}

func parseReview(answer string) (hoard.Review, error) {
	switch answer {
	case "pin":
		return hoard.Review{Pin: true}, nil
	case "project":
		return hoard.Review{PinProject: true}, nil
	case "cluster":
		return hoard.Review{PinCluster: true}, nil
	case "dismiss":
		return hoard.Review{Dismiss: true}, nil
	default:
		var severity wishes.Severity
		err := severity.UnmarshalText([]byte(answer))
		return hoard.Review{Severity: severity}, err
	}
}

// postConflict resolves a conflict. Its "answer" is mine, theirs or both.
func postConflict(r request) error {
	var keep hoard.Keep
	if err := keep.UnmarshalText([]byte(r.FormValue("answer"))); err != nil {
		return err
	}
	const dryRun = false
	_, err := r.hoard.ResolveConflict(r.Context(), r.path, keep, dryRun)
	return err
}
