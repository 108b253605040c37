package zonefile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/progress"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// A loader reads the files of one zone, and gives their records to a builder.
type loader struct {
	ctx    context.Context
	source Source
	inputs []*input

	parser     rdata.Parser
	nameMemory []byte
	ttls       ttlDefaults
	runs       openRuns
	warnings   warnings

	builder *zone.Builder
	size    zone.Size
	meter   *progress.Meter
}

func newLoader(ctx context.Context, source Source) *loader {
	builder := zone.NewBuilder(source.Origin)
	builder.LastTTLCounts = true
	meter := progress.From(ctx).Start("Reading "+source.Path, "records")
	return &loader{ctx: ctx, source: source, builder: builder, meter: meter}
}

func (l *loader) load() (*zone.Snapshot, error) {
	main, err := l.newInput(l.source.Path, nil)
	if err != nil {
		return nil, err
	}
	file, err := main.open()
	if err != nil {
		return nil, err
	}
	if err := l.read(main, file); err != nil {
		return nil, err
	}

	snapshot, err := l.builder.Snapshot()
	if err != nil {
		return nil, l.placeBuilderError(err)
	}
	return snapshot, nil
}

// placeBuilderError adds the file and the line of the record that the builder has refused.
func (l *loader) placeBuilderError(err error) error {
	refused, ok := errors.AsType[*zone.RecordError](err)
	if !ok {
		return fmt.Errorf("%s: %w", l.source.Path, err)
	}
	return l.inputs[refused.Source.File].fault(int(refused.Source.Line), err)
}

// read takes all the entries of a file, and closes it.
func (l *loader) read(in *input, file *openFile) error {
	defer in.close(file)
	entries := scanner{source: file.text}
	for {
		e, err := entries.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return in.placeError(err, 0)
		}
		if err := l.take(in, e); err != nil {
			return in.placeError(e.blameNoBreakSpace(err), e.words[0].Line)
		}
	}
}

// placeError adds the file and the line to a fault in the entry that starts at a line, which is 0 if there
// is no entry. An error that has its place already, or that is no fault of the text, stays as it is.
func (in *input) placeError(err error, entryLine int) error {
	_, isPlaced := errors.AsType[*textfile.Error](err)
	if isPlaced || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}

	line := entryLine
	if syntax, ok := errors.AsType[*rdata.SyntaxError](err); ok {
		line = cmp.Or(syntax.Line, entryLine)
	}
	switch {
	case line == 0:
		return err
	case entryLine != 0 && line != entryLine:
		// After a lost parenthesis, the line at fault is a good one, and this points to the cause.
		return in.fault(line, fmt.Errorf("%w (the record starts in line %d)", err, entryLine))
	}
	return in.fault(line, err)
}

// take follows a directive, or adds a record.
func (l *loader) take(in *input, e entry) error {
	if e.indented {
		if in.lastOwner == "" {
			return errors.New("the record has no owner: its line starts with a blank, and no record comes before it")
		}
		return l.takeRecord(in, e.words, e.words[0].Line)
	}

	first := e.words[0]
	if strings.HasPrefix(first.Text, "$") {
		if follow := directiveNamed(first.Text); follow != nil {
			return follow(l, in, e.words[1:], first.Line)
		}
		// An owner may start with a dollar sign. Anything else is a directive that is misspelt.
		if _, _, err := parseHeader(e.words[1:], first.Line); err != nil {
			return fmt.Errorf("%s is not $ORIGIN, $TTL, $INCLUDE or $GENERATE", first.Text)
		}
		l.warnOfObjection(in, first.Line, errors.New(`a $ at the start of an owner must be written as \$`))
	}

	owner, err := l.parseName(first.Text, in.origin)
	if err != nil {
		return fmt.Errorf("the owner %w", err)
	}
	in.lastOwner = owner
	return l.takeRecord(in, e.words[1:], first.Line)
}

func (l *loader) parseName(text string, origin zone.Name) (zone.Name, error) {
	name, err := rdata.AppendName(l.nameMemory[:0], text, string(origin))
	l.nameMemory = name
	return zone.Name(name), err
}

// takeRecord reads the words after a record's owner, which is in.lastOwner.
func (l *loader) takeRecord(in *input, words []rdata.Word, line int) error {
	h, data, err := parseHeader(words, line)
	if err != nil {
		return err
	}
	record, err := l.parseRecord(in, in.lastOwner, h, data, line)
	if err != nil {
		return err
	}
	if h.ttl.isSet {
		in.lastStated = h.ttl
	}

	if ttl := l.runs.add(record); ttl != record.TTL {
		l.warn(in, line, ttlOverruled, "%s: the TTL %d gives way to the %d of the RRset's first record",
			describe(record), record.TTL, ttl)
		record.TTL = ttl
		l.ttls.bindLast = someTTL(ttl)
	}
	return l.add(in, line, record)
}

// parseRecord reads a record's data, and settles its own TTL.
func (l *loader) parseRecord(in *input, owner zone.Name, h header, data []rdata.Word, line int) (zone.Record, error) {
	record := zone.Record{Owner: owner, Type: h.rrtype}
	if h.class != dns.ClassINET {
		return record, fmt.Errorf("%s: class %s is not served, only IN", describe(record), dns.Class(h.class))
	}
	if zone.IsMetaType(h.rrtype) {
		return record, fmt.Errorf("%s: %w", describe(record), zone.ErrMetaType)
	}

	parsed, err := l.parser.Parse(h.rrtype, data, string(in.origin))
	if err != nil {
		return record, badData(h.rrtype, err)
	}
	record.Data = parsed.Data
	if objection := cmp.Or(h.objection, parsed.Objection); objection != nil {
		l.warnOfObjection(in, line, fmt.Errorf("%s: %w", describe(record), objection))
	}

	record.TTL, err = l.chooseTTL(in, line, record, h.ttl)
	return record, err
}

// chooseTTL returns the TTL of a record, which may have stated one. See ttlDefaults for the rules.
func (l *loader) chooseTTL(in *input, line int, record zone.Record, stated optionalTTL) (uint32, error) {
	defaults := &l.ttls
	given := cmp.Or(stated, defaults.directive)
	if record.Type == dns.TypeSOA {
		defaults.soaMinimum = someTTL(record.Minimum())
		if !given.isSet && !defaults.bindLast.isSet {
			defaults.bindDefault = defaults.soaMinimum
		}
	}

	ttl := cmp.Or(given, in.lastStated, defaults.soaMinimum)
	if !ttl.isSet && !defaults.bindLast.isSet {
		return 0, fmt.Errorf("%s: the record has no TTL; give it one, or put $TTL above it", describe(record))
	}
	defaults.bindLast = cmp.Or(given, defaults.bindDefault, defaults.bindLast)
	ttl = cmp.Or(ttl, defaults.bindLast)
	if ttl != defaults.bindLast {
		l.warn(in, line, ttlUnlikeBINDs,
			"%s gets the TTL %d, where BIND would give it %d; put $TTL at the top of the file",
			describe(record), ttl.seconds, defaults.bindLast.seconds)
	}
	return ttl.seconds, nil
}

// add gives a record to the builder. Like BIND, it leaves out one whose name is outside the zone.
func (l *loader) add(in *input, line int, record zone.Record) error {
	if err := l.ctx.Err(); err != nil {
		return err
	}
	l.meter.Step()
	l.size.Add(record)
	if err := l.source.Limits.Check(l.size); err != nil {
		return err
	}
	if !record.Owner.Within(l.source.Origin) {
		l.warn(in, line, outsideZone, "%s is ignored, since its name is outside the zone %s",
			describe(record), l.source.Origin)
		return nil
	}

	in.noteLastRecord(record)
	if err := l.builder.AddFrom(zone.Source{File: uint32(in.index), Line: uint32(line)}, record); err != nil {
		return l.placeBuilderError(err)
	}
	return nil
}

func (l *loader) warn(in *input, line int, kind warningKind, format string, args ...any) {
	l.warnings.add(kind, func() error { return in.fault(line, fmt.Errorf(format, args...)) })
}

// warnOfObjection warns of something that is read here, but that BIND refuses.
func (l *loader) warnOfObjection(in *input, line int, objection error) {
	l.warn(in, line, refusedByBIND, "BIND would refuse this line: %w", objection)
}

// describe names a record's RRset in a message.
func describe(r zone.Record) string { return zone.Describe(r.Owner, r.Type) }
