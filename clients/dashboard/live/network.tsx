import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatCount, formatNs, formatRate, plural } from '../format.js';
import { Badge, Empty, Search, type Tone } from '../parts/controls.js';
import { type Branch, type Host, type Link, networkTree, type Topology } from './network-tree.js';

const PORT_TONES: Partial<Record<string, Tone>> = {
  MASTER: 'good',
  SLAVE: 'good',
  PASSIVE: 'plain',
  FAULTY: 'bad',
};

function HostCard({ host: { name, nics, programs } }: { host: Host }): JSX.Element {
  return (
    <article class="node" aria-label={name}>
      <p class="row">
        <strong class="grow">{name}</strong>
        {programs.length === 0 && <span class="quiet">no programs</span>}
        {programs.slice(0, 4).map((program, at) => (
          <code key={at}>{program}</code>
        ))}
        {programs.length > 4 && <span class="quiet">and {programs.length - 4} more</span>}
      </p>
      {nics.map(({ name, driver, address, operstate, hwtstamp, portState }) => (
        <div key={name} class="nic">
          <p class="row">
            <span class="grow">
              {name} <span class="quiet">{[driver, address].filter(Boolean).join(' · ')}</span>
            </span>
            {portState && <Badge tone={PORT_TONES[portState] ?? 'warn'}>{portState}</Badge>}
            <Badge tone={operstate === 'UP' ? 'plain' : 'bad'}>{operstate}</Badge>
          </p>
          <p class="quiet mono">
            {hwtstamp
              ? `tx_type ${hwtstamp.txType} · rx_filter ${hwtstamp.rxFilter}`
              : 'software stamps only'}
          </p>
        </div>
      ))}
    </article>
  );
}

function Cable({ link: { between, carrier, delayNs, speedBps } }: { link: Link }): JSX.Element {
  return (
    <div class={carrier ? 'cable' : 'cable cut'} title={between.join(' to ')}>
      <span>{carrier ? formatNs(delayNs) : 'no carrier'}</span>
      <span>{formatRate(speedBps)}</span>
    </div>
  );
}

function Branches({ children, omitted }: Pick<Branch, 'children' | 'omitted'>): JSX.Element | null {
  if (children.length + omitted === 0) return null;
  return (
    <ul>
      {children.map(({ name, host, mode, link, repeated, children, omitted }, at) => (
        <li key={at}>
          {link && <Cable link={link} />}
          {host && !repeated ? (
            <HostCard host={host} />
          ) : (
            <p class="node switch">
              <strong>{name}</strong> <span class="quiet">{repeated ? 'again' : mode}</span>
            </p>
          )}
          <Branches children={children} omitted={omitted} />
        </li>
      ))}
      {omitted > 0 && (
        <li>
          <p class="quiet more">and {formatCount(omitted)} more; search to see one</p>
        </li>
      )}
    </ul>
  );
}

export function Network({ topology }: { topology: Topology }): JSX.Element {
  const [search, setSearch] = useState('');
  const tree = useMemo(() => networkTree(topology, search), [topology, search]);
  const { hosts, links } = topology;
  const down = links.filter(({ carrier }) => !carrier).length;
  return (
    <>
      <div class="bar">
        <p class="quiet grow">
          {plural(hosts.length, 'host')}, {plural(links.length, 'link')}
          {down > 0 && `, ${down} with no carrier`}
        </p>
        <Search label="Search hosts" value={search} onInput={setSearch} />
      </div>
      <div class="tree">
        <Branches {...tree} />
      </div>
      {tree.children.length === 0 && <Empty>No host or switch has that in its name.</Empty>}
    </>
  );
}
