import { createLab } from '../../src/index.js';
import { changed } from '../../src/lab/faults/ptp-tampering.js';
import { classifyPtp } from '../../src/wire/classify.js';
import { parsePtp } from '../../src/wire/ptp-codec.js';

export const FAR_OFF = { offset: '100ms', frequency: '100ppm' };
export const SERVER = { ptp: { role: 'server' } };
export const CLIENT = { ptp: { role: 'client' }, nic: { phc: FAR_OFF } };

/** `SERVER` and `CLIENT` with further `ptp` settings, and further fields of the host. */
export const server = (options, rest) => ({ ptp: { role: 'server', ...options }, ...rest });
export const client = (options, rest) => ({ ...CLIENT, ptp: { role: 'client', ...options }, ...rest });

/** Hosts on a hub, 1 µs from each other. A host's `nic` and `link` add to its NIC and its link. */
export function hubScenario(hosts, rest = {}) {
  const scenario = { version: 1, hosts: {}, switches: { sw: { mode: 'hub' } }, links: [], ...rest };
  Object.entries(hosts).forEach(([name, { nic, link, ...host }], at) => {
    scenario.hosts[name] = {
      nics: { eth0: { address: [`192.0.2.${at + 1}/24`, `2001:db8::${at + 1}/64`], ...nic } },
      ...host,
    };
    scenario.links.push({ between: [`${name}.eth0`, 'sw'], delay: '500ns', ...link });
  });
  return scenario;
}

/** Hosts joined by cables, given as `[host.nic, host.nic]`. A host's `nics` add to the NICs that the cables name. */
export function cablesScenario(hosts, cables, rest = {}) {
  const scenario = { version: 1, hosts: structuredClone(hosts), links: [], ...rest };
  cables.forEach((between, subnet) => {
    scenario.links.push({ between, delay: '500ns' });
    between.forEach((end, at) => {
      const [host, name] = end.split('.');
      const nics = (scenario.hosts[host].nics ??= {});
      nics[name] = { address: `10.0.${subnet}.${at + 1}/24`, ...nics[name] };
    });
  });
  return scenario;
}

export const network = (...parts) => createLab(hubScenario(...parts));
export const cabled = (...parts) => createLab(cablesScenario(...parts));

export const status = (lab, host) => lab.ptp.get(host).status();
/** A daemon's clock identity as messages carry it. */
export const identityOf = (lab, host) => status(lab, host).identity.replaceAll('.', '');
export const states = (lab, host) => status(lab, host).ports.map(({ state }) => state);
export const state = (lab, host) => status(lab, host).ports[0].state;

/** Runs the lab, and returns the clock's largest true error meanwhile. */
export function worstErrorNs(lab, clock, seconds) {
  let worstNs = 0;
  for (let tick = 0; tick < seconds * 4; tick++) {
    lab.advance('250ms');
    worstNs = Math.max(worstNs, Math.abs(lab.clock(clock).errorNs));
  }
  return worstNs;
}

export function messageIn({ bytes }) {
  const found = classifyPtp(bytes);
  return found && parsePtp(bytes.subarray(found.at));
}

/** Fills with the PTP messages that a NIC sends from now on. */
export function sentBy(lab, nic) {
  const messages = [];
  lab.nics.get(nic).tap.on(({ frame, direction }) => {
    const message = direction === 'out' && messageIn(frame);
    if (message) messages.push(message);
  });
  return messages;
}

/** From now on, a daemon's messages of one type take the fields that `change` gives. */
export const rewrite = (lab, host, type, change) =>
  lab.ptp
    .get(host)
    .outgoing.add((outgoing, next) =>
      next(outgoing.message.body.type === type ? changed(outgoing, change(outgoing.message)) : outgoing),
    );

/** From now on, a NIC's host gets the messages of one type late, with the stamps of their arrival. */
export const receiveLate = (lab, nic, type, byNs) =>
  lab.nics
    .get(nic)
    .receptions.add((reception, next) =>
      messageIn(reception.frame)?.body.type === type
        ? lab.sim.timeline.after(byNs, () => next(reception))
        : next(reception),
    );

export const ofType = (messages, type) => messages.filter(({ body }) => body.type === type);
