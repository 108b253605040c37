package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/zone"
)

// defaultDSTTL is how long an old DS is taken to linger, unless a flag says otherwise.
const defaultDSTTL = 48 * time.Hour

// A keyAction works on the DNSSEC keys of one zone, and returns what to tell the user.
type keyAction func(ring *keyring.Ring, now time.Time) (string, error)

// A keyState is the result of every command on keys.
type keyState struct {
	// Step is that of a rollover, from 1 to 3, or 0 if none is under way.
	Step keyring.RolloverStage `json:"step"`
	// DS is the record that the parent should have now.
	DS      string `json:"ds"`
	Message string `json:"message"`
}

// keyCommand makes a command that runs an action on the keys in a directory.
func keyCommand(name, short string, action keyAction) *cobra.Command {
	cmd := &cobra.Command{Use: name + " KEYDIR", Short: short, Args: cobra.ExactArgs(1)}
	zoneFlag := cmd.Flags().StringP("zone", "z", "", "the zone, if the directory has the keys of several")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		now := time.Now()
		ring, err := loadKeys(args[0], *zoneFlag, now)
		if err != nil {
			return err
		}
		text, err := action(ring, now)
		if err != nil {
			return err
		}
		state := keyState{Step: ring.RolloverStage(now), DS: ring.Anchor(now).DSLine(), Message: text}
		return show(printerOf(cmd), state, text)
	}
	return cmd
}

// loadKeys reads the keys of a zone, which must have a key-signing key in use.
func loadKeys(dir, zoneFlag string, now time.Time) (*keyring.Ring, error) {
	origin, err := chooseKeyZone(dir, zoneFlag)
	if err != nil {
		return nil, err
	}
	ring, err := keyring.Load(dir, origin, now)
	if err != nil {
		return nil, err
	}
	if ring.Anchor(now) == nil {
		return nil, fmt.Errorf(
			"%s has no key-signing key in use for the zone; the server makes one when it starts", dir)
	}
	return ring, nil
}

// chooseKeyZone returns the zone that the flag names, or else the only one with keys in a directory.
func chooseKeyZone(dir, zoneFlag string) (zone.Name, error) {
	if zoneFlag != "" {
		return zone.ParseName(zoneFlag)
	}
	zones, err := keyring.Zones(dir)
	switch {
	case len(zones) > 1:
		return "", fmt.Errorf("%s has the keys of %d zones; choose one with --zone", dir, len(zones))
	case err != nil:
		return "", err
	case len(zones) == 0:
		return zone.Root, nil // Any name will do for loadKeys to find that there is no key.
	default:
		return zones[0], nil
	}
}

func dsCommand() *cobra.Command {
	showDS := func(ring *keyring.Ring, now time.Time) (string, error) {
		return ring.Anchor(now).DSLine(), nil
	}
	return keyCommand("ds", "Print the DS record that the parent of a signed zone should have", showDS)
}

func kskCommand() *cobra.Command {
	return groupCommand("ksk", "Roll the key-signing key of a signed zone",
		kskRollCommand(), kskStatusCommand(), kskConfirmCommand())
}

func kskRollCommand() *cobra.Command {
	var algorithmFlag string
	roll := func(ring *keyring.Ring, now time.Time) (string, error) {
		algorithm, err := parseAlgorithmFlag(algorithmFlag)
		if err != nil {
			return "", err
		}
		key, err := ring.Roll(algorithm, now)
		if err != nil {
			return "", err
		}
		return describeRollover(ring, key.Time(keyring.Activate)), nil
	}
	cmd := keyCommand("roll", "Make a new key-signing key, which the server then publishes", roll)
	cmd.Flags().StringVar(&algorithmFlag, "algorithm", "", "change the zone's algorithm to this one")
	return cmd
}

// parseAlgorithmFlag returns 0, which keeps the zone's algorithm, for an empty flag.
func parseAlgorithmFlag(text string) (uint8, error) {
	if text == "" {
		return 0, nil
	}
	algorithm, err := keyring.ParseAlgorithm(text)
	if err != nil {
		return 0, fmt.Errorf("--algorithm: %w", err)
	}
	return algorithm, nil
}

func kskStatusCommand() *cobra.Command {
	status := func(ring *keyring.Ring, now time.Time) (string, error) {
		return describeRollover(ring, now), nil
	}
	return keyCommand("status", "Say how far a rollover is, and what to do next", status)
}

func kskConfirmCommand() *cobra.Command {
	var dsTTL time.Duration
	confirm := func(ring *keyring.Ring, now time.Time) (string, error) {
		if dsTTL < 0 {
			return "", errors.New("--ds-ttl is negative")
		}
		if err := ring.Confirm(now, dsTTL); err != nil {
			return "", err
		}
		return describeRollover(ring, now), nil
	}
	cmd := keyCommand("confirm", "Say that the parent has the new DS, so that the old key can go", confirm)
	cmd.Flags().DurationVar(&dsTTL, "ds-ttl", defaultDSTTL,
		"how long the old DS may still be at the parent's servers and in caches")
	return cmd
}

// describeRollover says how far the rollover of a key-signing key is at some time, and what to do next.
func describeRollover(ring *keyring.Ring, now time.Time) string {
	keys := ring.KSKs(now)
	switch ring.RolloverStage(now) {
	case keyring.Spreading:
		newest := keys[len(keys)-1]
		return fmt.Sprintf(
			"Step 1 of 3: the server publishes %s, and waits until all caches have it. Leave the DS as it is.", newest)
	case keyring.AwaitingDS:
		return "Step 2 of 3: give the parent this DS in place of the old one, and then run waypost ksk confirm.\n" +
			ring.Anchor(now).DSLine()
	case keyring.Retiring:
		oldest := keys[0]
		return fmt.Sprintf("Step 3 of 3: %s stops signing at %s. There is nothing more to do.",
			oldest, formatUTC(oldest.Time(keyring.Inactive)))
	default:
		return fmt.Sprintf("%s is in use, and no rollover is under way.", ring.Anchor(now))
	}
}
