package web

import (
	"bytes"
	"embed"
	"mime"
	"net/http"
	"path"
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

//go:embed locales templates static openapi.yaml
var embedded embed.FS

func (c *call) staticFile() error {
	name := "static/" + c.r.PathValue("file")
	return c.sendEmbedded(name, mime.TypeByExtension(path.Ext(name)))
}

func (c *call) apiDescription() error {
	return c.sendEmbedded("openapi.yaml", "application/yaml")
}

// sendEmbedded replies with an embedded file. A browser may keep it, but must ask whether it has changed.
func (c *call) sendEmbedded(name, contentType string) error {
	content, err := embedded.ReadFile(name)
	if err != nil {
		return registrar.Errorf(registrar.NotFound, "there is no such file")
	}
	c.w.Header().Set("Content-Type", contentType)
	c.w.Header().Set("Cache-Control", "no-cache")
	c.setETag(string(accounts.HashOf(string(content))))
	http.ServeContent(c.w, c.r, "", time.Time{}, bytes.NewReader(content))
	return nil
}
