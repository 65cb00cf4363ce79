// All that chooses what the page shows is in its address, so a view can be shared and Back works.

const NUMBERS = ["at", "span", "incident", "from", "to", "days"];
const LATEST_MS = 8e15;

export function chosen() {
  const choice = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  for (const key of NUMBERS) {
    const number = Math.round(Number(choice[key]));
    choice[key] = number > 0 && number < LATEST_MS ? number : undefined;
  }
  return choice;
}

// The present address with some changes. An undefined or empty value removes its key.
export function address(changes) {
  const entries = Object.entries({ ...chosen(), ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(entries)}`;
}

export function go(changes) {
  location.hash = address(changes);
}

// Changes the address without a step for Back.
export function amend(changes) {
  history.replaceState(null, "", address(changes));
}

export function incidentAddress(id) {
  return address({ view: undefined, incident: id, at: undefined, probe: undefined, span: undefined });
}
