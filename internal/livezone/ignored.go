package livezone

import (
	"context"
	"path/filepath"

	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// warnOfIgnoredEdit logs a warning if the zone's files have been edited, and nothing will merge that.
// It reads all of the files, so it runs in the background.
func (z *Zone) warnOfIgnoredEdit(cfg *Config) {
	if cfg.IsSecondary() || cfg.Reload > 0 || cfg.File == "" {
		return
	}
	z.work.startOnce(z.manager.scanLane(), func(ctx context.Context) {
		recorded := z.writePath.Load().Log().Parts()
		if path := findEditedFile(ctx, cfg.File, recorded); path != "" {
			z.log.Warningf("The edit of %s is ignored, because the dynupdate stanza of %s has no reload; "+
				"a line such as \"reload 5s\" there would merge it", path, z.name)
		}
	})
}

// findEditedFile returns the first of a zone's files whose content is not what the journal has
// recorded, or "". A file that cannot be read is no edit, since the zone does without its files.
func findEditedFile(ctx context.Context, mainPath string, recorded []zonefile.Part) string {
	for i, part := range relocate(recorded, mainPath) {
		differs, err := part.Differs()
		lacksMainFile := i == 0 && err != nil
		if lacksMainFile || ctx.Err() != nil {
			return ""
		}
		if differs {
			return part.Path
		}
	}
	return ""
}

// relocate returns the parts of a zone file with the main one at a path, which need not be where it was
// loaded from. The included files in or below its old directory move along with it.
func relocate(parts []zonefile.Part, mainPath string) []zonefile.Part {
	moved := make([]zonefile.Part, len(parts))
	for i, part := range parts {
		relative, err := filepath.Rel(filepath.Dir(parts[0].Path), part.Path)
		switch {
		case i == 0:
			part.Path = mainPath
		case err == nil && filepath.IsLocal(relative):
			part.Path = filepath.Join(filepath.Dir(mainPath), relative)
		}
		moved[i] = part
	}
	return moved
}
