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
