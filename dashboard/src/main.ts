import './styles/tokens.css'
import './styles/base.css'
import './styles/controls.css'
import './styles/surfaces.css'
import './styles/graph.css'
import { mount } from 'svelte'
import App from './shell/App.svelte'

mount(App, { target: document.body })
