import { href, parametersOf, root, type Parameters } from './href.ts'

function currentPath(): string {
  return location.pathname.slice(root.length) || '/'
}

/** The address bar, which holds every view and filter. */
class Address {
  /** The page's path, without `root`. */
  path = $state(currentPath())
  /** Changed one by one, so that whatever reads a parameter runs again only for that one. */
  readonly parameters = $state(parametersOf(location.search))

  read(): void {
    this.path = currentPath()
    const next = parametersOf(location.search)
    for (const name of Object.keys({ ...this.parameters, ...next })) this.parameters[name] = next[name]
  }

  go(url: string, { replace = false } = {}): void {
    const before = this.path
    const isSame = url === location.pathname + location.search
    history[replace || isSame ? 'replaceState' : 'pushState'](null, '', url)
    this.read()
    if (this.path !== before) scrollTo(0, 0)
  }

  /** This page with some parameters changed. A cursor only holds for the filters that it came with. */
  with(changes: Parameters): string {
    return href(this.path, { ...this.parameters, cursor: null, ...changes })
  }

  change(changes: Parameters, options?: { replace: boolean }): void {
    this.go(this.with(changes), options)
  }

  /** Follows a plain click on a link to another page of the dashboard without loading it anew. */
  follow(event: MouseEvent): void {
    const link = event.target instanceof Element ? event.target.closest('a') : null
    const url = link?.getAttribute('href')
    if (!url?.startsWith(`${root}/`) || url.startsWith(`${root}/api/`) || event.defaultPrevented) return
    if (event.button !== 0 || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return
    event.preventDefault()
    this.go(url)
  }
}

export const address = new Address()
