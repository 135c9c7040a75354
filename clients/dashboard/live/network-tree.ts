import { matches } from '../parts/controls.js';
import type { ResultOf } from './api.js';

export type Topology = ResultOf<'topology.get'>;
export type Host = Topology['hosts'][number];
export type Link = Topology['links'][number];

/** A host or a switch, with what hangs from it. */
export interface Branch {
  readonly name: string;
  readonly host: Host | undefined;
  /** A switch's. */
  readonly mode: string | undefined;
  /** To its parent. */
  readonly link: Link | undefined;
  /** It closes a loop, and is drawn in full elsewhere. */
  readonly repeated: boolean;
  children: Branch[];
  /** How many of its children are not drawn. */
  omitted: number;
}

const MAX_CHILDREN = 8;
const MAX_NODES = 60;
const SETTLED_STATES = [undefined, 'MASTER', 'SLAVE', 'PASSIVE'];

/** The host or switch in a name such as `a.eth0`. */
export const nodeOf = (end: string): string => end.split('.', 1)[0] ?? end;
const isSource = ({ nics }: Host): boolean =>
  nics.some(({ portState }) => portState === 'MASTER') &&
  !nics.some(({ portState }) => portState === 'SLAVE');

/** Spanning trees of the network, from the sources of time where there are any, in breadth-first order. */
function spanningTrees({ hosts, switches, links }: Topology): { roots: Branch[]; all: Branch[] } {
  const hostsByName = new Map(hosts.map((host) => [host.name, host]));
  const modes = new Map(switches.map(({ name, mode }) => [name, mode]));
  const linksOf = new Map([...hostsByName.keys(), ...modes.keys()].map((name) => [name, [] as Link[]]));
  for (const link of links) for (const end of link.between) linksOf.get(nodeOf(end))?.push(link);

  const [roots, all] = [[] as Branch[], [] as Branch[]];
  const [seen, crossed] = [new Set<string>(), new Set<Link>()];
  const add = (name: string, link?: Link): Branch => {
    const branch = {
      name,
      host: hostsByName.get(name),
      mode: modes.get(name),
      link,
      repeated: seen.has(name),
      children: [],
      omitted: 0,
    };
    seen.add(name);
    all.push(branch);
    return branch;
  };
  for (const name of [...hosts.filter(isSource).map(({ name }) => name), ...linksOf.keys()]) {
    if (seen.has(name)) continue;
    roots.push(add(name));
    for (let at = all.length - 1, branch; (branch = all[at]); at++) {
      for (const link of branch.repeated ? [] : (linksOf.get(branch.name) ?? [])) {
        if (crossed.has(link)) continue;
        crossed.add(link);
        branch.children.push(
          add(link.between.map(nodeOf).find((end) => end !== branch?.name) ?? branch.name, link),
        );
      }
    }
  }
  return { roots, all };
}

/** The part of the network to draw: what `search` finds, and of a large one, what is in trouble first. */
export function networkTree(topology: Topology, search: string): Pick<Branch, 'children' | 'omitted'> {
  const { roots, all } = spanningTrees(topology);
  const [found, troubled] = [new Set<Branch>(), new Set<Branch>()];
  for (const branch of all.toReversed()) {
    const { name, host, link, children } = branch;
    const unsettled = host?.nics.some(({ portState }) => !SETTLED_STATES.includes(portState));
    if (matches(name, search) || children.some((child) => found.has(child))) found.add(branch);
    if (link?.carrier === false || unsettled || children.some((child) => troubled.has(child)))
      troubled.add(branch);
  }
  const top = { children: roots, omitted: 0 };
  const queue = [top];
  for (const parent of queue) {
    const wanted = parent.children.filter((child) => found.has(child));
    const room = Math.min(MAX_CHILDREN, MAX_NODES - queue.length);
    if (wanted.length > room) wanted.sort((a, b) => Number(troubled.has(b)) - Number(troubled.has(a)));
    parent.children = wanted.slice(0, room);
    parent.omitted = wanted.length - parent.children.length;
    queue.push(...parent.children);
  }
  return top;
}
