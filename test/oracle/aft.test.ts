import { replay } from './runner.js';

replay('aft');
