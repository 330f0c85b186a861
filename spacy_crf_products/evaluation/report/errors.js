// Filters and draws the errors, a page at a time. Their text only ever goes into text nodes.
(() => {
  "use strict";
  const PAGE = 50;
  const byId = (id) => document.getElementById(id);
  const form = byId("filters"), list = byId("error-list"), more = byId("more");
  const boxes = [...form.querySelectorAll("[name=kind]")];
  const kindNames = new Map(boxes.map((box) => [box.value, box.dataset.name]));
  const fold = (text) => text.toLowerCase().replace(/\s+/g, " ");

  const errors = JSON.parse(byId("error-data").textContent);
  const groups = new Map();
  for (const error of errors) {
    const key = JSON.stringify([error.gold, error.found]);
    if (!groups.has(key)) groups.set(key, { size: 0, place: groups.size });
    error.group = groups.get(key);
    error.group.size += 1;
    error.words = fold(error.pieces.map(([text]) => text).join(""));
  }

  const orders = {
    falling: (a, b) => (b.confidence ?? -1) - (a.confidence ?? -1),
    rising: (a, b) => (a.confidence ?? -1) - (b.confidence ?? -1),
    repeats: (a, b) => b.group.size - a.group.size || a.group.place - b.group.place,
    text: () => 0,
  };

  function element(tag, className, ...children) {
    const node = document.createElement(tag);
    node.className = className;
    node.append(...children);
    return node;
  }

  function draw(error) {
    const pieces = error.pieces.map(([text, marks]) => {
      const line = text.replace(/\s*\n\s*/g, " ↵ ");
      return marks ? element("mark", marks, line) : line;
    });
    const excerpt = element("p", "excerpt", ...pieces);
    excerpt.dir = "auto";
    const facts = ["gold", "found"].filter((side) => error[side]).map((side) => {
      const [text, label] = error[side];
      return element("span", "", `${side} `, element("bdi", "", text), element("code", "", label));
    });
    if (error.group.size > 1) facts.push(element("span", "", `${error.group.size} times in all`));
    facts.push(element("span", "", `document ${error.document}, offset ${error.start}`));

    const verdict = element("div", "verdict", element("b", error.kind, kindNames.get(error.kind)));
    if (error.confidence !== null) {
      const remark = error.found ? "confidence" : "too low at";
      verdict.append(element("small", "", `${remark} ${error.confidence.toFixed(2)}`));
    }
    return element("li", "", verdict, element("div", "", excerpt, element("p", "facts", ...facts)));
  }

  let matching = [];

  function showMore() {
    const from = list.children.length;
    list.append(...matching.slice(from, from + PAGE).map(draw));
    const left = matching.length - list.children.length;
    more.hidden = left === 0;
    more.textContent = `Show ${Math.min(left, PAGE)} more`;
  }

  function filter() {
    const { low, high, label, search, order } = form.elements;
    const kinds = new Set(boxes.filter((box) => box.checked).map((box) => box.value));
    const least = Number(low.value || 0), most = Number(high.value || 1);
    const words = fold(search.value).trim();
    matching = errors.filter((error) => {
      const confidence = error.confidence ?? 0;
      return kinds.has(error.kind) && confidence >= least && confidence <= most
        && (!label.value || error.gold?.[1] === label.value || error.found?.[1] === label.value)
        && error.words.includes(words);
    }).sort(orders[order.value]);
    const count = (items) => items.length.toLocaleString("en");
    byId("error-count").textContent = `${count(matching)} of ${count(errors)}`;
    list.replaceChildren();
    showMore();
  }

  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  more.addEventListener("click", showMore);
  filter();
})();
