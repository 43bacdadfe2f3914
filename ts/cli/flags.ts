// Reads a command line against a table of flags.
import { quote, suggest } from '../wording.js';

/** A mistake in the command line, as opposed to in the data. */
export class UsageError extends Error {}

export interface Flag {
  /** What the help calls the flag's value. A switch has none. */
  readonly value?: string;
  /** A flag without one is left out of the help. */
  readonly doc?: string;
  readonly repeats?: boolean;
}

export type Flags = Readonly<Record<string, Flag>>;

export const flagName = (param: string): string => param.replace(/([a-z])([A-Z])/g, '$1-$2').toLowerCase();

/** Commas separate items, except inside double quotes. */
export function itemsOf(list: string): string[] {
  const items = list.match(/\s*"[^"]*"\s*(?=,|$)|[^,]+/g) ?? [];
  return items.map((item) => item.trim().replace(/^"(.*)"$/s, '$1')).filter((item) => item !== '');
}

export function numberOf(name: string, text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new UsageError(`${name} must be a number, not ${quote(text)}.`);
}

export class Arguments {
  readonly positionals: string[] = [];
  readonly #values = new Map<string, string[]>();

  constructor(words: readonly string[], flags: Flags) {
    const rest = [...words];
    for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
      if (word === '--') this.positionals.push(...rest.splice(0));
      else if (!/^-./.test(word)) this.positionals.push(word);
      else this.#take(word, rest, flags);
    }
  }

  #take(word: string, rest: string[], flags: Flags): void {
    const [, written, attached] = /^--?([^=]*)(?:=(.*))?$/s.exec(word) as (string | undefined)[];
    const name = written === 'h' ? 'help' : flagName(written ?? '');
    if (!Object.hasOwn(flags, name)) {
      const guess = suggest(
        `--${name}`,
        Object.keys(flags).map((known) => `--${known}`),
        'flags',
      );
      throw new UsageError(`there is no flag --${written}.${guess.startsWith('Did') ? ` ${guess}` : ''}`);
    }
    const { value: placeholder, repeats } = flags[name];
    if (!placeholder && attached !== undefined) throw new UsageError(`--${name} takes no value.`);
    const value = placeholder ? (attached ?? (rest[0]?.startsWith('--') ? undefined : rest.shift())) : '';
    if (value === undefined) throw new UsageError(`--${name} needs a value: --${name} ${placeholder}.`);
    if (this.has(name) && placeholder && !repeats) throw new UsageError(`--${name} is given twice. Give it once.`);
    this.#values.set(name, [...this.all(name), value]);
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  all(name: string): string[] {
    return this.#values.get(name) ?? [];
  }

  text(name: string): string | undefined {
    return this.all(name).at(0);
  }

  list(name: string): string[] | undefined {
    return this.has(name) ? [...new Set(this.all(name).flatMap(itemsOf))] : undefined;
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : numberOf(`--${name}`, text);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : choiceOf(name, text, choices);
  }
}

export function choiceOf<Choice extends string>(name: string, text: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((each) => each === text.toLowerCase());
  if (choice) return choice;
  throw new UsageError(`--${name} must be one of ${choices.join(', ')}, not ${quote(text)}.`);
}
