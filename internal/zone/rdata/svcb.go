package rdata

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// This file has the parameters of SVCB and HTTPS (RFC 9460).

const (
	keyMandatory = iota
	keyALPN
	keyNoDefaultALPN
	keyPort
	keyIPv4Hint
	keyECH
	keyIPv6Hint
	keyDoHPath // RFC 9461
	keyOHTTP   // RFC 9540

	// A parameter starts with its key and the length of its value.
	paramHeaderBytes = 4
)

var paramNames = []string{
	keyMandatory:     "mandatory",
	keyALPN:          "alpn",
	keyNoDefaultALPN: "no-default-alpn",
	keyPort:          "port",
	keyIPv4Hint:      "ipv4hint",
	keyECH:           "ech",
	keyIPv6Hint:      "ipv6hint",
	keyDoHPath:       "dohpath",
	keyOHTTP:         "ohttp",
}

func paramName(key int) string {
	if key < len(paramNames) {
		return paramNames[key]
	}
	return fmt.Sprintf("key%d", key)
}

// A param is one key with its value, in wire format.
type param struct {
	key   int
	value string
}

// serviceTargetField returns the target, which is the only name in any record that may be in quotes.
func serviceTargetField() field {
	parse := func(p *Parser) error {
		word, err := p.anyWord()
		if err != nil {
			return err
		}
		return p.appendName(word.Text)
	}
	return field{name: "target", parse: parse, measure: measureName}
}

func paramsField() field {
	return field{name: "parameter", parse: parseParams, measure: measureParams}
}

// parseParams reads KEY and KEY=VALUE in any order, and appends them in the order of their keys.
func parseParams(p *Parser) error {
	var params []param
	start := len(p.out)
	for p.more() {
		key, err := p.parseParam()
		if err != nil {
			return err
		}
		if slices.ContainsFunc(params, func(other param) bool { return other.key == key }) {
			return fmt.Errorf("the parameter %s is given twice", paramName(key))
		}
		params = append(params, param{key: key, value: string(p.out[start:])})
		p.out = p.out[:start]
	}

	slices.SortFunc(params, func(a, b param) int { return cmp.Compare(a.key, b.key) })
	for _, each := range params {
		p.append16(uint32(each.key))
		p.append16(uint32(len(each.value)))
		p.out = append(p.out, each.value...)
	}
	return nil
}

// parseParam takes one parameter, appends its value, and returns its key.
func (p *Parser) parseParam() (int, error) {
	p.field = "parameter"
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	name, value, hasEquals := strings.Cut(text, "=")
	if hasEquals && value == "" && p.more() && p.words[p.taken].Joined {
		// The quoted value is a word of its own, which is known to be there.
		quoted, _ := p.anyWord()
		value = quoted.Text
	}

	key, err := p.paramKey(name)
	if err != nil {
		return 0, err
	}
	p.field = name
	// The value of a key that is given by its number is always just bytes.
	if strings.HasPrefix(strings.ToLower(name), "key") {
		return key, p.appendText(value)
	}
	// BIND would take this value for bytes too, which nobody means.
	if name != paramName(key) && value != "" && key != keyDoHPath {
		return 0, fmt.Errorf("the key %s must be written in lower case", name)
	}
	return key, p.appendParamValue(key, value)
}

// paramKey reads the name of a key in any case, or the form key123.
func (p *Parser) paramKey(name string) (int, error) {
	if key := slices.Index(paramNames, strings.ToLower(name)); key >= 0 {
		if key == keyOHTTP {
			p.object(errors.New("ohttp must be written as key8"))
		}
		return key, nil
	}
	digits, isNumbered := strings.CutPrefix(name, "key")
	key, ok := decimal(digits, math.MaxUint16)
	hasLeadingZero := len(digits) > 1 && digits[0] == '0'
	if !isNumbered || !ok || hasLeadingZero {
		return 0, p.invalid(name, "a known key, or one of the form key123")
	}
	return int(key), nil
}

func (p *Parser) appendParamValue(key int, value string) error {
	switch key {
	case keyMandatory:
		return p.appendMandatoryKeys(value)
	case keyALPN:
		return p.appendProtocols(value)
	case keyPort:
		port, ok := decimal(value, math.MaxUint16)
		if !ok {
			return p.invalid(value, "a number from 0 to 65535")
		}
		p.append16(port)
	case keyIPv4Hint:
		return p.appendAddresses(value, ipv4Bytes)
	case keyIPv6Hint:
		return p.appendAddresses(value, ipv6Bytes)
	case keyECH:
		if !p.appendBase64(value) {
			return p.invalid(value, "whole and valid base64")
		}
	default:
		return p.appendText(value)
	}
	return nil
}

func (p *Parser) appendMandatoryKeys(value string) error {
	var keys []int
	for name := range strings.SplitSeq(value, ",") {
		key, err := p.paramKey(name)
		if err != nil {
			return err
		}
		keys = append(keys, key)
	}
	slices.Sort(keys)
	for _, key := range keys {
		p.append16(uint32(key))
	}
	return nil
}

func (p *Parser) appendAddresses(value string, size int) error {
	for address := range strings.SplitSeq(value, ",") {
		if err := p.appendAddress(address, size); err != nil {
			return err
		}
	}
	return nil
}

// appendProtocols reads the list of alpn. It has two levels of escapes: those of any string and, once
// they are undone, a backslash before a comma or a backslash that belongs to an item (appendix A.1).
func (p *Parser) appendProtocols(value string) error {
	start := len(p.out)
	if err := p.appendText(value); err != nil {
		return err
	}
	items := bytes.Clone(p.out[start:])
	p.out = append(p.out[:start], 0)

	lengthAt := start
	for i := 0; i < len(items); i++ {
		if items[i] == ',' {
			lengthAt = len(p.out)
			p.append8(0)
			continue
		}
		if items[i] == '\\' {
			i++
		}
		if i == len(items) || p.out[lengthAt] == maxStringBytes {
			return p.invalid(value, "a list of protocols, such as h2,h3")
		}
		p.out = append(p.out, items[i])
		p.out[lengthAt]++
	}
	return nil
}

// splitParams returns the parameters in some bytes, which must be in order and have well-formed values.
func splitParams(data string) ([]param, error) {
	var params []param
	for data != "" {
		if len(data) < paramHeaderBytes || len(data) < paramHeaderBytes+uint16At(data, 2) {
			return nil, ErrIncomplete
		}
		next := param{key: uint16At(data, 0), value: data[paramHeaderBytes:][:uint16At(data, 2)]}
		if len(params) > 0 && next.key <= params[len(params)-1].key {
			return nil, errors.New("the keys are out of order")
		}
		if !next.isWellFormed() {
			return nil, fmt.Errorf("%s does not have a value of its kind", paramName(next.key))
		}
		params = append(params, next)
		data = data[paramHeaderBytes+len(next.value):]
	}
	return params, nil
}

func measureParams(data string, offset int) (int, error) {
	_, err := splitParams(data[offset:])
	return len(data) - offset, err
}

func (pa param) isWellFormed() bool {
	length := len(pa.value)
	switch pa.key {
	case keyMandatory:
		return length > 0 && length%2 == 0
	case keyALPN:
		return isListOfStrings(pa.value)
	case keyNoDefaultALPN:
		return length == 0
	case keyPort:
		return length == 2
	case keyIPv4Hint:
		return length > 0 && length%ipv4Bytes == 0
	case keyIPv6Hint:
		return length > 0 && length%ipv6Bytes == 0
	}
	return true
}

// isListOfStrings reports whether data is one or more character-strings, of which none is empty.
func isListOfStrings(data string) bool {
	for data != "" && data[0] != 0 && 1+int(data[0]) < len(data) {
		data = data[1+int(data[0]):]
	}
	return data != "" && data[0] != 0 && 1+int(data[0]) == len(data)
}

// objectToParams finds parameters that do not go together, in the data of a well-formed record.
func objectToParams(data string) error {
	const priorityBytes = 2
	targetLength, _ := measureName(data, priorityBytes)
	params, _ := splitParams(data[priorityBytes+targetLength:])
	has := func(key int) bool {
		return slices.ContainsFunc(params, func(other param) bool { return other.key == key })
	}

	for _, each := range params {
		switch {
		case each.key == keyMandatory:
			if err := objectToMandatory([]byte(each.value), has); err != nil {
				return err
			}
		case each.key == keyNoDefaultALPN && !has(keyALPN):
			return errors.New("no-default-alpn needs alpn")
		case each.key == keyDoHPath && !isDoHTemplate(each.value):
			return errors.New("dohpath must be a template that starts with / and has the variable dns")
		}
	}
	return nil
}

func objectToMandatory(keys []byte, has func(key int) bool) error {
	previous := keyMandatory
	for pair := range slices.Chunk(keys, 2) {
		key := int(binary.BigEndian.Uint16(pair))
		if key <= previous {
			return errors.New("mandatory must list other keys, each once")
		}
		if !has(key) {
			return fmt.Errorf("mandatory lists %s, which the record lacks", paramName(key))
		}
		previous = key
	}
	return nil
}
