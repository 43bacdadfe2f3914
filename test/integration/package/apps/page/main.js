import * as arrowfit from 'arrowfit';
import * as scenario from '../scenario.js';

Object.assign(window, { arrowfit, ...scenario });
