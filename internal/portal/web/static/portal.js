// Every page works without this file, except for the controls that it unhides.
"use strict";

async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // Pages over plain HTTP have no clipboard object.
  const field = Object.assign(document.createElement("textarea"), { value: text });
  document.body.append(field);
  field.select();
  document.execCommand("copy");
  field.remove();
}

for (const button of document.querySelectorAll("[data-copy]")) {
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", async () => {
    await copy(button.dataset.copy);
    button.textContent = document.body.dataset.copied;
    button.focus();
    setTimeout(() => (button.textContent = label), 2000);
  });
}

const handler = document.getElementById("handler");
if (handler && navigator.registerProtocolHandler) {
  handler.hidden = false;
  handler.addEventListener("click", () => navigator.registerProtocolHandler("web+enum", "/?q=%s"));
}

// The phone book is {"version": 1, "entries": [{"name", "identifier", "pretty"}]} in localStorage.
const bookKey = "waypost.book";

function readBook() {
  const stored = JSON.parse(localStorage.getItem(bookKey)) ?? { version: 1, entries: [] };
  if (stored.version !== 1) throw new Error("the phone book is from a later release");
  return stored.entries;
}

// Some letters have a stroke or are two in one, and do not come apart into a base and a mark.
const plain = { ł: "l", đ: "d", ø: "o", ß: "ss", æ: "ae", œ: "oe", ı: "i" };

function fold(text) {
  return text.toLowerCase().normalize("NFD").replace(/[\p{M}\s.()-]/gu, "").replace(/[łđøßæœı]/g, (c) => plain[c]);
}

function startBook(book) {
  const search = document.getElementById("book-search");

  function write(entries) {
    localStorage.setItem(bookKey, JSON.stringify({ version: 1, entries }));
    show();
  }

  const without = (identifier) => readBook().filter((e) => e.identifier !== identifier);

  function row(entry) {
    const link = Object.assign(document.createElement("a"), { href: "/?q=" + encodeURIComponent(entry.identifier), textContent: entry.name });
    link.append(Object.assign(document.createElement("small"), { textContent: entry.pretty }));
    const remove = Object.assign(document.createElement("button"), { className: "small", textContent: "×" });
    remove.setAttribute("aria-label", book.dataset.remove.replace("{1}", () => entry.name));
    remove.addEventListener("click", () => {
      write(without(entry.identifier));
      search.focus();
    });
    const item = document.createElement("li");
    item.append(link, remove);
    return item;
  }

  function show() {
    const wanted = fold(search.value);
    const found = readBook()
      .filter((e) => fold(e.name).includes(wanted) || fold(e.identifier).includes(wanted))
      .sort((a, b) => a.name.localeCompare(b.name, document.documentElement.lang));
    book.querySelector("ul").replaceChildren(...found.map(row));
    book.querySelector(".empty").hidden = found.length > 0;
  }

  show();
  book.hidden = false;
  search.addEventListener("input", show);
  addEventListener("storage", show);

  const form = document.getElementById("remember");
  if (!form) return;
  form.hidden = false;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const { identifier, pretty } = form.dataset;
    write([...without(identifier), { name: form.elements.name.value.trim() || pretty, identifier, pretty }]);
    form.reset();
  });
}

const book = document.getElementById("book");
if (book) startBook(book);
