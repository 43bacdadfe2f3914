import { replay } from './runner.js';

replay('linear');
