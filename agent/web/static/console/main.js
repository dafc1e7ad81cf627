// The frame around the console's pages, and the warnings that what they show is out of date.

import { messageOf } from "../shared/api.js";
import { byId, h, render, scheduler } from "../shared/dom.js";
import { moment, sentence } from "../shared/format.js";
import { icon } from "../shared/icons.js";
import { assess } from "./assess.js";
import { detectorPage } from "./detector.js";
import { fleetPage } from "./fleet.js";
import { resetView } from "./history.js";
import { currentRoute, siteLink } from "./links.js";
import { follow, forgetFetched, live } from "./live.js";
import { logPage } from "./log.js";
import { loginPage, logOut } from "./login.js";
import { overviewPage } from "./overview.js";
import { headline } from "./parts.js";

/** @import { Assessment } from "./assess.js" */
/** @typedef {ReturnType<typeof currentRoute>} Route */

function draw() {
  try {
    drawPage();
  } catch (error) {
    // A page that stopped changing would look calm.
    const cure = `A retained message may be malformed (${messageOf(error)}).`;
    render(byId("app"), banner({ title: "This page cannot be drawn", cure }));
    showInTab("Not up to date", true);
    console.error(error);
  }
}

function drawPage() {
  const route = currentRoute();
  if (live.needsLogin) {
    showInTab("Log in", false);
    return render(byId("app"), header(route, null), h("main", null, loginPage()));
  }
  const sites = [...live.sites.values()].map(assess),
    site = sites.find((each) => each.site.name === route.site);
  const lost = lostContact() ?? site?.silence;
  const inView = site ? [site] : sites;
  const troubles = inView.reduce(
    (sum, each) => sum + (each.silence ? 1 : each.attention.length),
    0,
  );
  const name = route.detector || route.site || "Fleet";
  showInTab(
    lost ? `Not up to date · ${name}` : troubles ? `(${troubles}) ${name}` : name,
    Boolean(lost || troubles),
  );
  render(
    byId("app"),
    header(route, !lost),
    lost && banner(lost),
    h(
      "main",
      { key: location.hash, class: lost && "outdated" },
      live.about && page(route, sites, site, !lost),
    ),
  );
}

/** @param {Route} route @param {Assessment[]} sites @param {Assessment | undefined} site @param {boolean} isCurrent */
function page(route, sites, site, isCurrent) {
  const detector = site?.detectors.find(({ name }) => name === route.detector);
  if (route.page === "log") {
    return logPage(
      route.site,
      site?.detectors.map(({ name }) => name) ?? [],
    );
  }
  if (route.page === "fleet") return fleetPage(sites, isCurrent);
  if (site && route.page === "site") return overviewPage(site, isCurrent);
  if (site && detector) return detectorPage(site, detector, isCurrent);
  return headline(
    "unknown",
    `Nothing is known of ${route.detector || route.site}`,
    h("a", { href: "#/" }, "Go to the first page"),
  );
}

function lostContact() {
  const since = Number.isNaN(live.currentAt)
    ? ""
    : ` What is shown is from ${moment(live.currentAt)} UTC.`;
  const cure = (/** @type {string} */ problem) => `${sentence(problem)}${since} It keeps trying.`;
  if (live.serverProblem) {
    return { title: "This page has lost the server", cure: cure(live.serverProblem) };
  }
  return live.brokerProblem
    ? { title: "The server has lost the broker", cure: cure(live.brokerProblem) }
    : null;
}

/** @param {{title: string, cure: string}} lost */
function banner({ title, cure }) {
  return h(
    "div.lost",
    { key: "lost", role: "alert" },
    icon("unknown"),
    h("p", null, h("strong", null, title), cure),
  );
}

/** @param {Route} route @param {boolean | null} isCurrent Null before a login. */
function header({ page, site }, isCurrent) {
  const { fleet, user } = live.about ?? {};
  const link = (
    /** @type {string} */ href,
    /** @type {string} */ text,
    /** @type {boolean} */ isHere,
  ) => h("a", { href, "aria-current": isHere && "page" }, text);
  return h(
    "header.top",
    null,
    h(
      "a.brand",
      { href: "#/" },
      icon("logo"),
      h("span", null, (isCurrent !== null && !fleet && site) || "navaid-agent"),
    ),
    isCurrent !== null && [
      h(
        "nav",
        { "aria-label": "Pages" },
        fleet && link("#/", "Fleet", page === "fleet"),
        site && link(siteLink(site), fleet ? site : "Overview", page === "site"),
        link("#/log", "Log", page === "log"),
      ),
      h("span.pulse", { class: !isCurrent && "critical" }, isCurrent ? "Live" : "Not live"),
      user &&
      h(
        "div.row",
        null,
        h("small", null, `${user.name}, ${user.role}`),
        h("button", { onclick: logOut }, "Log out"),
      ),
    ],
  );
}

/** So that a tab in the background shows trouble too. @param {string} title @param {boolean} isAlarming */
function showInTab(title, isAlarming) {
  const href = isAlarming ? "static/console/alarm.svg" : "static/shared/icon.svg";
  document.title = `${title} · navaid-agent`;
  if (byId("favicon").getAttribute("href") !== href) byId("favicon").setAttribute("href", href);
}

live.redraw = scheduler(draw);
addEventListener("hashchange", () => {
  forgetFetched();
  resetView();
  draw();
  scrollTo(0, 0);
  document.querySelector("h1")?.focus({ preventScroll: true });
});
follow();
