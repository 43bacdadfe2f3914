import { replay } from './runner.js';

replay('gbt');
