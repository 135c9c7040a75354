import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Card, Problem } from '../parts/controls.js';
import { type ResultOf, useAction, usePoll } from './api.js';

/** The parts of JSON Schema that the form reads. */
interface Shape {
  readonly type?: string | string[];
  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: unknown[];
  readonly items?: Shape;
  readonly required?: string[];
  readonly properties?: Record<string, Shape>;
}

/** The names to offer for a field, by its schema's title. */
export type Names = Readonly<Partial<Record<string, readonly string[]>>>;

const HINTS: Partial<Record<string, string>> = {
  for: 'no end',
  probability: '1',
  at: 'now',
  between: 'a.eth0, sw',
};
/** Every fault has these; they come after its own. */
const TIMING = ['at', 'for', 'probability'];
const MAX_SUGGESTIONS = 50;

/** What was typed, as the schema's type. Text that does not fit stays text, and the service says what is wrong. */
function valueOf(text: string, shape: Shape): unknown {
  if (shape.type === 'array') return text.split(/[\s,~]+/).map((item) => valueOf(item, shape.items ?? {}));
  if (shape.type === 'string') return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function Field(props: { name: string; shape: Shape; required: boolean; names: Names }): JSX.Element {
  const { name, shape, required, names } = props;
  const [text, setText] = useState('');
  const choices =
    shape.enum ?? (shape.type === 'boolean' ? [true, false] : (names[shape.title ?? name] ?? []));
  const offered = choices
    .map(String)
    .filter((choice) => choice.includes(text))
    .slice(0, MAX_SUGGESTIONS);
  const example = /such as ([^\s,]+)/.exec(shape.description ?? '')?.[1] ?? choices[0];
  const fallback = shape.type === 'object' ? 'JSON' : example === undefined ? '' : `e.g. ${example}`;
  const hint = HINTS[name] ?? shape.default ?? fallback;
  return (
    <label title={shape.description}>
      <span class={required ? undefined : 'quiet'}>{name}</span>
      <input
        name={name}
        required={required}
        autocomplete="off"
        list={choices.length > 0 ? `choices-${name}` : undefined}
        placeholder={`${hint}`}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <datalist id={`choices-${name}`}>
        {offered.map((choice) => (
          <option key={choice} value={choice} />
        ))}
      </datalist>
    </label>
  );
}

/** Built from the service's own schemas, so that every fault in its table is here. */
export function FaultForm({ names }: { names: Names }): JSX.Element {
  const kinds = usePoll<ResultOf<'faults.kinds'>>('faults/kinds', 60_000).value ?? [];
  const [fault, setFault] = useState('step');
  const { send, problem } = useAction();
  const kind = kinds.find(({ name }) => name === fault);
  const { properties = {}, required = [] } = (kind?.schema ?? {}) as Shape;
  const fields = Object.entries(properties)
    .filter(([name]) => name !== 'fault')
    .sort(([a], [b]) => TIMING.indexOf(a) - TIMING.indexOf(b));
  const inject = (event: Event): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const given = fields.flatMap(([name, shape]) => {
      const text = `${form.get(name)}`.trim();
      return text === '' ? [] : [[name, valueOf(text, shape)]];
    });
    void send('POST', 'faults', { fault, ...Object.fromEntries(given) });
  };
  const chooser = (
    <select aria-label="Fault" value={fault} onChange={(event) => setFault(event.currentTarget.value)}>
      {kinds.map(({ name }) => (
        <option key={name}>{name}</option>
      ))}
    </select>
  );
  return (
    <Card title="Inject a fault" tools={chooser}>
      <p class="quiet">{kind && `${kind.summary}.`}</p>
      <form class="fault-form" onSubmit={inject}>
        {fields.map(([name, shape]) => (
          <Field key={name} name={name} shape={shape} required={required.includes(name)} names={names} />
        ))}
        <button class="primary">Inject</button>
      </form>
      {problem && <Problem>{problem}</Problem>}
    </Card>
  );
}
