import { render } from 'preact';
import { App } from './live/app.js';
import './style/index.css';
import './style/live.css';

render(<App />, document.body);
