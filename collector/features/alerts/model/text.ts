// Controls, and the marks that break a line or reorder the text around them.
const STEERING = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]+/gu
const LOOK_ALIKES: Record<string, string> = { '<': '‹', '>': '›', '@': '＠', '`': 'ˋ', '*': '∗', '~': '∼', '](': '] (' }

/** At most this long, and storable: ClickHouse refuses half a surrogate pair. */
export function clip(text: string, length: number): string {
  // The copy also lets go of the batch that the text was sliced from.
  return Buffer.from(text.length > length ? `${text.slice(0, length - 1)}…` : text).toString()
}

/** A handler's name or a message's type, as alerts keep it. */
export function clipName(name: string): string {
  return clip(name, 200)
}

export function oneLine(text: string): string {
  return text.replace(STEERING, ' ')
}

/** One line that no chat service or HTML page reads as a mention, a tag or a disguised link. */
export function defuse(text: string): string {
  return oneLine(text).replace(/[<>@`*~]|\]\(/g, (found) => LOOK_ALIKES[found] ?? '')
}

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 })

/** As the config file would spell it. */
export function durationText(ms: number): string {
  const [unit, size] = UNITS.find(([, unitMs]) => ms > 0 && ms % unitMs === 0) ?? ['ms', 1]
  return `${ms / size}${unit}`
}
