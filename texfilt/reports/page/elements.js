// Names reach the page only through textContent, so none of them can become markup.
const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// img2 comes before img10.
const naturally = new Intl.Collator("en", { numeric: true }).compare;
