/** What the panel has seen of one model's last two runs. The server keeps only the latest. */

import type { PosteriorResult, Range, Summary } from "../protocol";
import type { Content } from "./messages";

const MOST_SUBJECTS = 50;

interface Sighting {
  result: PosteriorResult;
  /** Where its statement starts, after the edits since. */
  line: number;
  character: number;
}

interface Run {
  last: PosteriorResult;
  sightings: Sighting[];
  overview: Summary[] | null;
}

export class RunHistory {
  private current: Run | undefined;
  private previous: Run | undefined;

  get overview(): Summary[] | null {
    return this.current?.overview ?? null;
  }

  record(result: PosteriorResult): void {
    if (this.current?.last.run !== result.run) {
      if (this.current && !isRepeat(result, this.current.last)) this.previous = this.current;
      this.current = { last: result, sightings: [], overview: null };
    }
    const others = this.current.sightings.filter((each) => !isSameSubject(each, result));
    this.current.sightings = [{ result, ...result.range.start }, ...others].slice(0, MOST_SUBJECTS);
    this.current.overview ??= result.overview;
    this.current.last = result;
  }

  /** The text in `range` has been replaced. */
  edit({ start, end }: Range, text: string): void {
    const lines = text.split("\n");
    const lastLength = lines.at(-1)?.length ?? 0;
    const newEnd = lines.length > 1 ? lastLength : start.character + lastLength;
    for (const sighting of [this.current, this.previous].flatMap((run) => run?.sightings ?? [])) {
      if (sighting.line < end.line) continue;
      if (sighting.line === end.line) {
        if (sighting.character < end.character) continue;
        sighting.character += newEnd - end.character;
      }
      sighting.line += start.line + lines.length - 1 - end.line;
    }
  }

  contentFor(result: PosteriorResult): Content {
    const { current, previous } = this;
    if (current?.last.run !== result.run) return { result, previous: null };
    return {
      result: { ...result, overview: current.overview },
      previous: previous
        ? {
            result: previous.sightings.find((each) => isSameSubject(each, result))?.result ?? null,
            fit: previous.last.fit,
            overview: previous.overview,
          }
        : null,
    };
  }
}

/** Running an unchanged model again should not wipe out the comparison with the one before. */
function isRepeat(result: PosteriorResult, earlier: PosteriorResult): boolean {
  return result.version === earlier.version && result.logEvidence.text === earlier.logEvidence.text;
}

function isSameSubject({ result: seen, line }: Sighting, result: PosteriorResult): boolean {
  // The description tells a value at the end from one on the same line, but it counts lines.
  const wording = ({ description }: PosteriorResult) => description.replace(/\d+/g, "");
  return (
    line === result.range.start.line &&
    seen.variable === result.variable &&
    wording(seen) === wording(result)
  );
}
