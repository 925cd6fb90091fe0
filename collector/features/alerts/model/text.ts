import { clip, oneLine } from '../../../base/text.ts'

const LOOK_ALIKES: Record<string, string> = { '<': '‹', '>': '›', '@': '＠', '`': 'ˋ', '*': '∗', '~': '∼', '](': '] (' }

/** A handler's name or a message's type, as alerts keep it. */
export function clipName(name: string): string {
  return clip(name, 200)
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
