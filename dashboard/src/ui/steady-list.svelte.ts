/** Keeps a live list's rows where they are while the pointer is over it, so that a click lands on the row that was meant. */
export class SteadyList<Item extends { id: string }> {
  #held = $state.raw<Item[]>()
  #shown: Item[] = []

  /** Spread on the list's element. */
  readonly events = {
    onpointerenter: ({ pointerType }: PointerEvent): void => {
      if (pointerType === 'mouse' && this.#shown.length) this.#held = this.#shown
    },
    onpointerleave: (): void => this.release(),
  }

  release(): void {
    this.#held = undefined
  }

  /** The rows that were there keep their places, with what is new of them. New ones come last. */
  arrange(items: Item[]): Item[] {
    const latest = [...items, ...this.#shown]
    const kept = (this.#held ?? []).map((item) => latest.find(({ id }) => id === item.id) ?? item)
    return (this.#shown = [...kept, ...items.filter(({ id }) => !kept.some((item) => item.id === id))])
  }
}

/** For a button that undoes itself, where the second click of a double click would. */
export function onSingleClick(act: () => void): (event: MouseEvent) => void {
  return ({ detail }) => {
    if (detail < 2) act()
  }
}
