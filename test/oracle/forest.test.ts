import { replay } from './runner.js';

replay('forest');
