import { formatTime } from '../../../protocol/time.ts'

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`
}

/** Such as "10:02 UTC", with the date before it if that is not today. The dashboard finds this form, and shows it in local time. */
export function timeOfDay(ms: number, nowMs: number): string {
  const [day, time] = formatTime(ms).slice(0, 16).split('T')
  return `${formatTime(nowMs).startsWith(day ?? '') ? '' : `${day} `}${time} UTC`
}
