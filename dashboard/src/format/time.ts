import { timeFormat, utcFormat } from 'd3-time-format'
import { preferences } from '../shell/preferences.svelte.ts'

function inZone(pattern: string, time: string | number | Date): string {
  return (preferences.utc ? utcFormat : timeFormat)(pattern)(new Date(time))
}

/** The time of day, with as much of the date as tells it from today. */
export function formatTime(time: string | number, milliseconds = false): string {
  const isNow = (pattern: string): boolean => inZone(pattern, time) === inZone(pattern, Date.now())
  const date = isNow('%Y %j') ? '' : isNow('%Y') ? '%b %-d, ' : '%b %-d %Y, '
  return inZone(`${date}%H:%M:%S${milliseconds ? '.%L' : ''}`, time)
}

export function formatTimeOfDay(time: string | number): string {
  return inZone('%H:%M:%S.%L', time)
}

export function formatFullTime(time: string | number): string {
  return inZone(`%Y-%m-%d %H:%M:%S.%L ${preferences.utc ? 'UTC' : '%Z'}`, time)
}

export function formatTick(time: Date): string {
  if (inZone('%L', time) !== '000') return inZone(':%S.%L', time)
  if (inZone('%S', time) !== '00') return inZone('%H:%M:%S', time)
  return inZone(inZone('%H%M', time) === '0000' ? '%b %-d' : '%H:%M', time)
}

/** The value of a `datetime-local` input. */
export function toTimeInput(time: number): string {
  return inZone('%Y-%m-%dT%H:%M:%S', time)
}

export function fromTimeInput(value: string): number {
  return Date.parse(preferences.utc ? `${value}Z` : value)
}

/** A sentence of the collector's, with its UTC times in the reader's zone. */
export function withLocalTimes(sentence: string): string {
  if (preferences.utc) return sentence
  return sentence.replace(/(?:(\d{4}-\d\d-\d\d) )?(\d\d:\d\d) UTC/g, (whole, day: string | undefined, time: string) => {
    const ms = Date.parse(`${day ?? new Date().toISOString().slice(0, 10)}T${time}Z`)
    return Number.isNaN(ms) ? whole : formatTime(ms).slice(0, -3)
  })
}
