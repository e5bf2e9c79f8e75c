// The tree of objects. Only the branches that are open are fetched.

const openBranches = new Set();

function treeEntry(parent, choose, opened) {
  const within = (name) => (parent && name.startsWith(`${parent}/`) ? name.slice(parent.length + 1) : name);
  return (entry) => {
    if (entry.id) {
      const attributes = { "data-object": entry.id, title: entry.name, onclick: () => choose(entry.id) };
      const name = parent && entry.name.startsWith(`${parent}[`) ? entry.name.split("/").pop() : within(entry.name);
      return html("li", {}, html("button", attributes, name, faint(entry.type)));
    }
    const isOpen = openBranches.has(entry.path);
    const toggle = () => {
      openBranches[isOpen ? "delete" : "add"](entry.path);
      act(() => showTree(choose));
    };
    const label = `${isOpen ? "▾" : "▸"} ${within(entry.path)}`;
    const attributes = { "aria-expanded": isOpen, title: entry.path, onclick: toggle };
    const children = isOpen && html("ul");
    if (isOpen) opened(appendBranch(children, entry.path, choose));
    return html("li", {}, html("button", attributes, label, faint(count(entry.objects))), children);
  };
}

async function appendBranch(list, path, choose) {
  const below = [];
  await appendPage(list, "objects", { under: path }, treeEntry(path, choose, (work) => below.push(work)));
  await Promise.all(below);
}

async function showTree(choose) {
  const [list, search] = [html("ul"), byId("search").value.trim()];
  if (!search) await appendBranch(list, "", choose);
  else await appendPage(list, "objects", { search }, treeEntry("", choose));
  if (!list.firstChild) list.append(html("li", {}, faint("No object matches.")));
  byId("tree").replaceChildren(html("li", {}, list));
  markInTree(markInTree.chosen);
}

function markInTree(id) {
  markInTree.chosen = id;
  for (const button of byId("tree").querySelectorAll("[data-object]")) {
    button.classList.toggle("chosen", button.dataset.object === id);
  }
}
