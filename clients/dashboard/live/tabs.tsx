import type { JSX } from 'preact';
import { formatCount } from '../format.js';
import { Badge } from '../parts/controls.js';

export interface Tab {
  readonly name: string;
  readonly count?: number;
  readonly content: JSX.Element;
}

const KEY_STEPS: Partial<Record<string, number>> = { ArrowLeft: -1, ArrowRight: 1 };

/** Only the chosen tab's content is there, so the others ask the service for nothing. */
export function Tabs({
  tabs,
  chosen,
  onChoose,
}: {
  tabs: readonly Tab[];
  chosen: number;
  onChoose: (at: number) => void;
}): JSX.Element {
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = KEY_STEPS[event.key];
    if (!step) return;
    const next = (chosen + step + tabs.length) % tabs.length;
    onChoose(next);
    document.getElementById(`tab-${next}`)?.focus();
  };
  return (
    <div class="card">
      <div role="tablist" onKeyDown={onKeyDown}>
        {tabs.map(({ name, count = 0 }, at) => (
          <button
            key={name}
            id={`tab-${at}`}
            role="tab"
            aria-selected={at === chosen}
            tabIndex={at === chosen ? 0 : -1}
            onClick={() => onChoose(at)}
          >
            {name} {count > 0 && <Badge tone="warn">{formatCount(count)}</Badge>}
          </button>
        ))}
      </div>
      <div key={chosen} role="tabpanel" aria-labelledby={`tab-${chosen}`}>
        {tabs[chosen]?.content}
      </div>
    </div>
  );
}
