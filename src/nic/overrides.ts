import type { Cancel } from '../sim/signal.js';

type Override<Answer, Question> = (answer: Answer, question: Question) => Answer;

/** An answer of a device that faults can change, so that they stay out of the device's logic. */
export class Overrides<Answer, Question = void> {
  #chain: readonly Override<Answer, Question>[] = [];

  add(override: Override<Answer, Question>): Cancel {
    this.#chain = [...this.#chain, override];
    return () => {
      this.#chain = this.#chain.filter((other) => other !== override);
    };
  }

  apply(answer: Answer, question: Question): Answer {
    for (const override of this.#chain) answer = override(answer, question);
    return answer;
  }
}
