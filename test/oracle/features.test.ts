import { replay } from './runner.js';

replay('features');
