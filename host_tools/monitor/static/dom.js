// Builds elements. Text only ever becomes text nodes, so a name that holds markup stays a name.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== undefined && child !== false);
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId(id) {
  return document.getElementById(id);
}

// Changes only what differs, so that focus, scrolling, selected text and a click under way survive an update.
export function show(id, ...children) {
  patchChildren(byId(id), html("div", {}, children));
}

function patchChildren(element, model) {
  const wanted = [...model.childNodes];
  wanted.forEach((child, index) => {
    const existing = element.childNodes[index];
    if (!existing) element.append(child);
    else if (existing.nodeName !== child.nodeName) existing.replaceWith(child);
    else if (!existing.isEqualNode(child)) patch(existing, child);
  });
  while (element.childNodes.length > wanted.length) element.lastChild.remove();
}

function patch(node, model) {
  if (node.nodeType === Node.TEXT_NODE) {
    node.data = model.data;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!model.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) node.setAttribute(name, value);
  patchChildren(node, model);
}
