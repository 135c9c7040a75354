import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatElapsed, formatNs } from '../format.js';
import { Badge, Problem, type Tone } from '../parts/controls.js';
import { ThemeButton } from '../parts/theme.js';
import { type Polled, Refusal, type ResultOf, useAction } from './api.js';

type LabTime = ResultOf<'time.get'>;

const SPEEDS = [0.1, 1, 2, 10, 100, 1000];
const NOTICEABLE_LAG_NS = 5e8;

function statusOf({ value: time, error }: Polled<LabTime>): [Tone, string] {
  if (error instanceof Refusal && error.status === 401)
    return ['bad', 'Stale: open the page again with ?token=TOKEN'];
  if (error) return ['bad', 'No answer, so this is stale. Retrying…'];
  if (!time) return ['plain', 'Connecting'];
  if (time.paused) return ['warn', 'Paused'];
  const lagNs = Number(time.lagNs);
  return lagNs > NOTICEABLE_LAG_NS * Math.max(time.speed, 1)
    ? ['warn', `Live, ${formatNs(lagNs)} behind`]
    : ['good', 'Live'];
}

function TimeControls({ time: { paused, speed } }: { time: LabTime }): JSX.Element {
  const [pacing, advancing] = [useAction(), useAction()];
  const [by, setBy] = useState('10s');
  const advance = (event: Event): void => {
    event.preventDefault();
    if (!advancing.busy) void advancing.send('POST', 'time/advance', { by });
  };
  const problem = advancing.problem ?? pacing.problem;
  return (
    <div class="time-controls">
      <button class="pause" onClick={() => pacing.send('POST', paused ? 'time/resume' : 'time/pause')}>
        {paused ? 'Resume' : 'Pause'}
      </button>
      <select
        aria-label="Speed"
        value={speed}
        onChange={(event) => pacing.send('POST', 'time/speed', { speed: Number(event.currentTarget.value) })}
      >
        {[...new Set([...SPEEDS, speed])]
          .sort((a, b) => a - b)
          .map((option) => (
            <option key={option} value={option}>{`${option} ×`}</option>
          ))}
      </select>
      <form class="choice" onSubmit={advance}>
        <button aria-disabled={advancing.busy}>Advance</button>
        <input
          aria-label="Advance by"
          size={4}
          value={by}
          onInput={(event) => setBy(event.currentTarget.value)}
        />
      </form>
      {problem && <Problem>{problem}</Problem>}
    </div>
  );
}

export function Header({ time }: { time: Polled<LabTime> }): JSX.Element {
  const [tone, status] = statusOf(time);
  return (
    <header>
      <h1>phclab</h1>
      <p class="elapsed" role="timer" title="Emulated time since the lab began">
        {formatElapsed(Number(time.value?.elapsedNs ?? 0) / 1e9)}
      </p>
      <p role="status">
        <Badge tone={tone}>{status}</Badge>
      </p>
      {time.value && <TimeControls time={time.value} />}
      <nav>
        <a href="metrics">Metrics</a>
        <a href="openapi.json">OpenAPI</a>
        <ThemeButton />
      </nav>
    </header>
  );
}
