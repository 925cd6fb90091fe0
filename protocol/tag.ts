/** A tag as filters, commands and links write it: `user=471`. */
export function tagText({ name, value }: { name: string; value: string }): string {
  return `${name}=${value}`
}

/** The tag that a person typed, without the space that pasting brings, or `undefined` if it is not `name=value`. */
export function readTagText(typed: string): string | undefined {
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(typed.trim()) ?? []
  return name && value ? tagText({ name: name.trim(), value: value.trim() }) : undefined
}
