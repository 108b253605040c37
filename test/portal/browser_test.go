//go:build peers

package portal

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/waypost-dns/waypost/internal/lab"
)

var screenshots = flag.String("screenshots", "", "write a picture of each page to this directory")

// A browser is Chromium, used by keyboard alone.
type browser struct {
	t    *testing.T
	ctx  context.Context
	base string
}

// browse gives a browser that can reach loopback and nothing else.
func (s *site) browse() *browser {
	ctx, cancel := context.WithTimeout(context.Background(), lab.Patience)
	s.t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.ExecPath("chromium"),
		chromedp.Flag("host-resolver-rules", "MAP *.dial.e164.arpa 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))...)
	s.t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	s.t.Cleanup(cancel)
	b := &browser{t: s.t, ctx: ctx, base: s.admin.URL}
	b.do(chromedp.EmulateViewport(1200, 760))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	lab.Check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[Result bool | int | string](b *browser, script string) Result {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[Result](script, chromedp.EvalAwaitPromise))
	lab.Check(b.t, err)
	return result
}

func (b *browser) open(path string) *browser {
	b.t.Helper()
	b.do(chromedp.Navigate(b.base + path))
	return b
}

// tabTo presses Tab until an element has the focus.
func (b *browser) tabTo(selector string) {
	b.t.Helper()
	for range 100 {
		if evaluate[bool](b, fmt.Sprintf("document.activeElement.matches(%q)", selector)) {
			return
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.t.Fatalf("Tab does not reach %s in\n%s", selector, b.text())
}

// fill takes pairs of a selector and what to type there.
func (b *browser) fill(pairs ...string) *browser {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		b.tabTo(pairs[i])
		evaluate[bool](b, "document.activeElement.select?.(), true")
		b.do(chromedp.KeyEvent(pairs[i+1]))
	}
	return b
}

// press presses Enter on an element.
func (b *browser) press(selector string) *browser {
	b.t.Helper()
	b.tabTo(selector)
	b.do(chromedp.KeyEvent(kb.Enter))
	return b
}

// follow is press for an element that leads to another page.
func (b *browser) follow(selector string) *browser {
	b.t.Helper()
	b.tabTo(selector)
	_, err := chromedp.RunResponse(b.ctx, chromedp.KeyEvent(kb.Enter))
	lab.Check(b.t, err)
	return b
}

// text leaves out the countries.
func (b *browser) text() string {
	return evaluate[string](b, `document.body.innerText.replace(/^.* \(\+\d+\)\n/gm, "")`)
}

// expect takes texts that the page must show, or with ! in front must not.
func (b *browser) expect(texts ...string) *browser {
	b.t.Helper()
	page := b.text()
	for _, text := range texts {
		if text, absent := strings.CutPrefix(text, "!"); strings.Contains(page, text) == absent {
			b.t.Fatalf("%q is wrong in\n%s", text, page)
		}
	}
	return b
}

// faults lists what a page must not have: something from elsewhere, a control with no name,
// a style that has not loaded, or more width than the window.
const faults = `[
	...performance.getEntriesByType("resource").filter(r => !r.name.startsWith(location.origin)).map(r => r.name),
	...[...document.querySelectorAll("input:not([type=hidden]), select, textarea")].filter(e => !e.labels.length).map(e => e.outerHTML),
	...[...document.querySelectorAll("a, button")].filter(e => !e.textContent.trim()).map(e => e.outerHTML),
	...[...document.querySelectorAll("[style], style, script:not([src])")].map(e => e.outerHTML),
	getComputedStyle(document.body).display == "flex" ? "" : "no style",
	document.documentElement.scrollWidth > innerWidth ? "too wide" : "",
].join("")`

// look checks the page on a phone and on a desktop.
func (b *browser) look(name string) *browser {
	b.t.Helper()
	for _, width := range []int64{360, 1200} {
		b.do(chromedp.EmulateViewport(width, 760))
		if found := evaluate[string](b, faults); found != "" {
			b.t.Errorf("%s at %d pixels: %s", name, width, found)
		}
		if *screenshots != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			lab.Check(b.t, err)
			lab.Check(b.t, os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o644))
		}
	}
	return b
}
