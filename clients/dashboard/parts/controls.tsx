import type { ComponentChildren, JSX } from 'preact';

interface Parent {
  readonly children?: ComponentChildren;
}

export type Tone = 'good' | 'bad' | 'warn' | 'plain';

export function Badge({ tone = 'plain', children }: Parent & { tone?: Tone }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Empty({ children }: Parent): JSX.Element {
  return <p class="empty">{children}</p>;
}

/** Stands in for an answer that has not come. */
export function Loading({ error }: { error: Error | undefined }): JSX.Element {
  return <Empty>{error?.message ?? 'Loading…'}</Empty>;
}

export function Problem({ children }: Parent): JSX.Element {
  return (
    <p class="problem" role="alert">
      {children}
    </p>
  );
}

export function Card({
  title,
  tools,
  children,
}: Parent & { title: string; tools?: ComponentChildren }): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <div class="bar">
        <h2>{title}</h2>
        {tools}
      </div>
      {children}
    </section>
  );
}

export function Toggle(
  props: Parent & { checked: boolean; onChange: (checked: boolean) => void },
): JSX.Element {
  const { checked, onChange, children } = props;
  return (
    <label class="toggle">
      <input type="checkbox" checked={checked} onChange={() => onChange(!checked)} />
      {children}
    </label>
  );
}

export function Search(props: {
  label: string;
  value: string;
  onInput: (text: string) => void;
}): JSX.Element {
  const { label, value, onInput } = props;
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
    />
  );
}

export const matches = (name: string, search: string): boolean =>
  name.toLowerCase().includes(search.trim().toLowerCase());

/** A row of buttons of which one, or none, is pressed. */
export function Choice<Value>(props: {
  label: string;
  options: Readonly<Record<string, Value>>;
  value: Value | undefined;
  onChange: (value: Value) => void;
}): JSX.Element {
  return (
    <div class="choice" role="group" aria-label={props.label}>
      {Object.entries(props.options).map(([name, value]) => (
        <button key={name} aria-pressed={value === props.value} onClick={() => props.onChange(value)}>
          {name}
        </button>
      ))}
    </div>
  );
}
