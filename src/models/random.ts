// Choices that depend on a model's state are awkward as combinators, so they are written as plain code over fast-check's
// random source, and wrapped as an arbitrary.
import { Arbitrary, Random, Stream, Value } from "fast-check";
import { mix } from "../../emubd/random.ts";

class Counter {
  private readonly seed: number;
  private count: number;

  constructor(seed: number, count = 0) {
    this.seed = seed;
    this.count = count;
  }

  next(): number {
    return mix(this.seed, this.count++) | 0;
  }

  clone(): Counter {
    return new Counter(this.seed, this.count);
  }

  jump(): void {
    this.count += 2 ** 24;
  }

  getState(): number[] {
    return [this.seed, this.count];
  }
}

export class RandomSource {
  private readonly random: Random;

  constructor(random: Random) {
    this.random = random;
  }

  static seeded(...words: number[]): RandomSource {
    return new RandomSource(new Random(new Counter(mix(...words))));
  }

  /** Both ends are included. */
  between(least: number, most: number): number {
    return most <= least ? least : this.random.nextInt(least, most);
  }

  /** Each power of two is as likely as the next. */
  skewed(least: number, most: number): number {
    const span = Math.max(most - least, 0);
    return least + this.between(0, Math.min(span, 2 ** this.between(0, 32 - Math.clz32(span))));
  }

  percent(share: number): boolean {
    return this.between(0, 99) < share;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  /** The weights are whole numbers. Undefined if all are 0. */
  weighted<T>(choices: readonly (readonly [T, number])[]): T | undefined {
    let rest = this.between(
      1,
      choices.reduce((sum, [, weight]) => sum + weight, 0),
    );
    for (const [choice, weight] of choices) {
      rest -= weight;
      if (rest <= 0) return choice;
    }
    return undefined;
  }

  draw<T>(arbitrary: Arbitrary<T>): T {
    return arbitrary.generate(this.random, 4).value;
  }
}

class Drawn<T> extends Arbitrary<T> {
  private readonly make: (random: RandomSource) => T;
  private readonly simpler: (value: T) => Iterable<T>;

  constructor(make: (random: RandomSource) => T, simpler: (value: T) => Iterable<T>) {
    super();
    this.make = make;
    this.simpler = simpler;
  }

  generate(random: Random): Value<T> {
    return new Value(this.make(new RandomSource(random)), undefined);
  }

  canShrinkWithoutContext(_value: unknown): _value is T {
    return false;
  }

  shrink(value: T): Stream<Value<T>> {
    return new Stream([...this.simpler(value)].values()).map((simpler) => new Value(simpler, undefined));
  }
}

export function drawn<T>(
  make: (random: RandomSource) => T,
  simpler: (value: T) => Iterable<T> = () => [],
): Arbitrary<T> {
  return new Drawn(make, simpler);
}

/** A size from 0 to `most`. Half are at a boundary or just beside it. */
export function sizeNear(random: RandomSource, boundaries: readonly number[], most: number): number {
  const near = boundaries.filter((boundary) => boundary <= most + 1);
  if (near.length === 0 || random.percent(40))
    return random.percent(60) ? random.skewed(0, most) : random.between(0, most);
  const offset = random.percent(55) ? 0 : random.pick([-1, -1, 1]) * (random.percent(50) ? 1 : random.skewed(1, 64));
  return Math.min(Math.max(random.pick(near) + offset, 0), most);
}

/** Smaller numbers to try in place of one, the boldest first. */
export function smallerNumbers(value: number, least = 0): number[] {
  const tries = [least, least + 1, 2 ** (31 - Math.clz32(value)), value >> 1, value - (value >> 2), value - 1];
  return [...new Set(tries)].filter((smaller) => smaller >= least && smaller < value).sort((a, b) => a - b);
}

/** The same kinds with other weights, many of them 0: a bug that one kind of operation hides shows without it. */
export function swarm<Kind extends string>(
  random: RandomSource,
  weights: Readonly<Record<Kind, number>>,
  kept: readonly NoInfer<Kind>[],
): [Kind, number][] {
  const dropped = random.pick([0, 30, 50, 70]);
  return (Object.entries(weights) as [Kind, number][]).map(([kind, weight]) => [
    kind,
    !kept.includes(kind) && random.percent(dropped) ? 0 : weight * random.pick([1, 1, 2, 6]),
  ]);
}
