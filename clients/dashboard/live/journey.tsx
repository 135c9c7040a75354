import type { JSX } from 'preact';
import { formatNs, formatReading, plural } from '../format.js';
import { Badge, Loading } from '../parts/controls.js';
import { type ResultOf, usePoll } from './api.js';
import { nodeOf } from './network-tree.js';

type Packet = ResultOf<'packets.get'>;
type Step = Packet['steps'][number];

const STAGE_NAMES: Record<Step['stage'], string> = {
  send: 'Send',
  scheduler: 'Scheduler',
  driver: 'Driver',
  wire: 'Wire',
  receive: 'Receive',
  socket: 'Socket',
  'error-queue': 'Error queue',
  drop: 'Dropped',
};

/** What a socket would have had to ask for, to get a stamp at each stage. */
const FLAGS: Partial<Record<Step['stage'], string>> = {
  scheduler: 'TX_SCHED',
  driver: 'TX_SOFTWARE',
  wire: 'TX_HARDWARE',
  socket: 'RX_SOFTWARE',
};
/** The software TX stamps, which the trace shows only as they reach the error queue. */
const QUEUED_AS: Partial<Record<Step['stage'], string>> = { scheduler: 'SCHED', driver: 'SND' };

/** The step that tells of this one's stamp. */
function stampStep(step: Step, steps: readonly Step[]): Step {
  const queuedAs = QUEUED_AS[step.stage];
  const tells = ({ stage, note, atNs, stamp }: Step): boolean =>
    stage === 'error-queue' && note === queuedAs && atNs === step.atNs && stamp?.source !== 'hardware';
  return (queuedAs && steps.find(tells)) || step;
}

function StepRow({ step, packet }: { step: Step; packet: Packet }): JSX.Element {
  const { stage, where, atNs, note } = step;
  const { stamp, missing, fix } = stampStep(step, packet.steps);
  const inHardware = packet.steps.some((other) => other.stage === 'wire' && other.stamp);
  const flag = stage === 'driver' && inHardware ? 'TX_SOFTWARE and OPT_TX_SWHW' : FLAGS[stage];
  // A filter is meant to pass over most packets, so a miss there is no alarm.
  const tone =
    stage === 'drop' || (missing && missing !== 'rx-filter-miss') ? 'bad' : stamp ? 'good' : 'plain';
  const explains = missing !== undefined || stage === 'drop';
  return (
    <li class={tone}>
      <p class="row">
        <strong>{STAGE_NAMES[stage]}</strong>
        <span class="grow">
          {where} {!explains && note && <code>{note}</code>}
        </span>
        <span class="quiet numeric">+{formatNs(Number(BigInt(atNs) - BigInt(packet.atNs)))}</span>
      </p>
      {stamp && (
        <p>
          <Badge tone="good">{stamp.source}</Badge> <span class="mono">{formatReading(stamp.ns)}</span>
        </p>
      )}
      {explains && (
        <p>
          {missing && <Badge tone={tone}>{missing}</Badge>} {note}
        </p>
      )}
      {fix && tone === 'bad' && <p class="quiet">{fix}</p>}
      {!stamp && !missing && flag && <p class="quiet">No stamp without {flag}</p>}
    </li>
  );
}

/** The sender's steps, and then each receiver's together. */
function byPlace(steps: readonly Step[]): Step[] {
  const placeOf = ({ where }: Step): string => nodeOf(where);
  const places = [...new Set(steps.map(placeOf))];
  return steps.toSorted((a, b) => places.indexOf(placeOf(a)) - places.indexOf(placeOf(b)));
}

export function Journey({ id }: { id: number }): JSX.Element {
  const { value: packet, error } = usePoll<Packet>(`packets/${id}`, 2000);
  if (!packet) return <Loading error={error} />;
  const { protocol, summary, origin, layers, steps, omittedSteps } = packet;
  return (
    <section class="journey" aria-label="Journey" tabIndex={0}>
      <h3>
        {protocol} {summary} <span class="quiet">from {origin}</span>
      </h3>
      <div class="journey-parts">
        <div>
          <ol>
            {byPlace(steps).map((step, at) => (
              <StepRow key={at} step={step} packet={packet} />
            ))}
          </ol>
          {omittedSteps > 0 && (
            <p class="quiet">
              {plural(omittedSteps, 'step')} on other hosts left out. Name a host in the list’s filter to keep
              its steps.
            </p>
          )}
        </div>
        <div>
          {layers.toReversed().map(({ protocol, fields }, at) => (
            <details key={protocol} open={at === 0}>
              <summary>{protocol}</summary>
              <dl>
                {Object.entries(fields).flatMap(([name, value]) => [
                  <dt>{name}</dt>,
                  <dd class="mono">{value}</dd>,
                ])}
              </dl>
            </details>
          ))}
        </div>
      </div>
    </section>
  );
}
