import { actorsOf, lanesOf } from './lanes.ts'
import { eventLabel, lastWord, messageName, type Entry } from './timeline.ts'

const LONGEST_TEXT = 200

/** Everything but letters, digits and a few inert marks becomes an entity code, so no text can be syntax or markup. */
function escaped(text: string): string {
  const characters = [...text.replace(/[\s\p{C}]+/gu, ' ').trim()]
  const cut = characters.length > LONGEST_TEXT ? [...characters.slice(0, LONGEST_TEXT), '…'] : characters
  return cut.join('').replace(/[^\p{L}\p{N} .,()/-]/gu, (character) => `#${character.codePointAt(0)};`) || '?'
}

/** A Mermaid sequence diagram. Dashed arrows are stretches that nobody reported. */
export function toMermaid(entries: Entry[]): string {
  const lanes = lanesOf(entries)
  const lines = lanes.all.map(({ name, traced }, index) => {
    return `participant p${index} as ${escaped(name)}${traced ? '' : ' (untraced)'}`
  })
  for (const entry of entries) {
    const ids = actorsOf(entry).map((actor) => `p${lanes.indexOf(actor)}`)
    if (entry.kind === 'event') lines.push(`Note over ${ids[0]}: ${escaped(eventLabel(entry))}`)
    else if (entry.kind === 'owed') lines.push(`Note over ${ids[0]}: owes ${escaped(entry.party.owes.join(' or '))}`)
    else if (entry.kind === 'inferred') lines.push(`${ids[0]}-->>${ids[1]}: ${escaped(entry.message.name)} (inferred)`)
    else {
      const { hops, arrived } = entry.message
      const stops = hops[0]?.kind === 'send' ? hops : [undefined, ...hops]
      ids.forEach((id, index) => {
        const hop = stops[index]
        const line = hop && stops[index - 1] ? '-' : '--'
        const head = hop?.outcome === 'ERR' && hop.errorRole !== 'overruled' ? 'x' : hop || arrived ? '>>' : ')'
        const label = `${escaped(messageName(entry.message))}${hop || arrived ? '' : ' (no receipt)'}`
        if (index > 0) lines.push(`${ids[index - 1]}${line}${head}${id}: ${label}`)
        if (hop?.outcome === 'ERR' || hop?.outcome === 'PEND') lines.push(`Note over ${id}: ${escaped(lastWord(hop))}`)
      })
    }
  }
  return `sequenceDiagram\n${lines.map((line) => `    ${line}\n`).join('')}`
}
